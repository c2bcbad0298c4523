import { parseCookie, stringifySetCookie } from 'cookie';
import type { FastifyReply } from 'fastify';

type Name = 'session' | 'console' | 'nonce' | 'notice';

/** One tenant's cookies in one request. Only pages read them: no route of the API does. */
export class Cookies {
  private readonly values: Record<string, string | undefined>;
  private readonly prefix: string;

  constructor(
    private readonly origin: string,
    private readonly reply: FastifyReply,
  ) {
    this.values = parseCookie(reply.request.headers.cookie ?? '');
    // Browsers let no other host, such as a tenant under the same domain, set a __Host- cookie. They do share cookies between ports.
    this.prefix = `${origin.startsWith('https:') ? '__Host-' : ''}bellows${new URL(origin).port}-`;
  }

  get(name: Name): string | undefined {
    return this.values[this.prefix + name];
  }

  /** Without `seconds`, it lasts until the browser is closed. */
  set(name: Name, value: string, seconds?: number): string {
    const attributes = {
      path: '/',
      httpOnly: true,
      sameSite: 'lax',
      secure: this.origin.startsWith('https:'),
      maxAge: seconds,
    } as const;
    void this.reply.header('set-cookie', stringifySetCookie({ name: this.prefix + name, value, ...attributes }));
    return (this.values[this.prefix + name] = value);
  }

  take(name: Name): string | undefined {
    const value = this.get(name);
    if (value) this.set(name, '', 0);
    return value;
  }
}

import { request } from './http.js';

/** A browser's cookies, and no more of it. */
export class CookieJar {
  constructor(
    private readonly origin: string,
    readonly jar = new Map<string, string>(),
  ) {}

  get cookie() {
    return [...this.jar.values()].join('; ');
  }

  copy() {
    return new CookieJar(this.origin, new Map(this.jar));
  }

  async visit(route: string, form?: Record<string, string>) {
    const answer = await request(this.origin + route, {
      form,
      headers: { accept: 'text/html', cookie: this.cookie },
    });
    for (const cookie of answer.headers['set-cookie'] ?? []) this.jar.set(cookie.split('=')[0], cookie.split(';')[0]);
    return answer;
  }

  async csrf() {
    return /name="csrf" value="([^"]+)"/.exec((await this.visit('/forms/sign-in')).text)![1];
  }

  async submit(route: string, fields = {}) {
    return (await this.visit(route, { ...fields, csrf: await this.csrf() })).status;
  }

  signIn(username: string, passphrase: string) {
    return this.submit('/forms/sign-in', { username, passphrase });
  }

  async opens(route: string) {
    return (await this.visit(route)).status === 200;
  }
}

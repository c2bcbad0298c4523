import { request } from './http.js';

const unescaped = (text: string) =>
  text.replace(/&(amp|lt|gt|quot|#39);/g, (_, name) => ({ amp: '&', lt: '<', gt: '>', quot: '"', '#39': "'" })[name]);

/** Someone who reads pages and sends forms, for tests that need no real browser. */
export class Visitor {
  private readonly cookies = new Map<string, string>();

  constructor(private readonly origin: string) {}

  /** Follows redirects. */
  async open(address: string, form?: Record<string, string>) {
    const url = new URL(address, this.origin).href;
    const { status, headers, text } = await request(url, {
      form,
      headers: { accept: 'text/html', cookie: [...this.cookies.values()].join('; ') },
    });
    for (const cookie of headers['set-cookie'] ?? []) this.cookies.set(cookie.split('=')[0], cookie.split(';')[0]);
    if (status === 303) return this.open(headers.location!);
    const links = [...text.matchAll(/<a\s+href="([^"]*)"[^>]*>([^]*?)<\/a\s*>/g)];
    const wordsIn = (markup: string) =>
      unescaped(markup.replace(/<[^>]*>/g, ' '))
        .replace(/\s+/g, ' ')
        .trim();
    return {
      status,
      text,
      words: wordsIn(text.slice(text.indexOf('<main'))),
      link(name: string) {
        const href = links.find(([, , inner]) => wordsIn(inner) === name)?.[1];
        return href && new URL(unescaped(href), url).href;
      },
    };
  }

  async submit(address: string, fields: Record<string, string>) {
    const [, csrf] = /name="csrf" value="([^"]+)"/.exec((await this.open(address)).text)!;
    return this.open(address, { ...fields, csrf });
  }

  /** The words of a page, and of each that the link with this text leads on to. */
  async walk(address: string, name: string) {
    const pages: string[] = [];
    for (let next = address; next;) {
      const { words, link } = await this.open(next);
      if (pages.push(words) > 100) throw new Error(`"${name}" leads on and on from ${address}.`);
      next = link(name);
    }
    return pages;
  }
}

import { hash } from 'node:crypto';
import type { FastifyReply } from 'fastify';
import { STYLE } from './style.js';
import { type Html, html, raw } from './template.js';

export interface Page {
  readonly title: string;
  readonly main: Html;
  readonly status?: number;
  readonly navigation?: Html;
  /** Whether its form may lead to another site, as OAuth's must. */
  readonly leadsAway?: boolean;
}

const POLICY = `default-src 'none'; style-src 'sha256-${hash('sha256', STYLE, 'base64')}'; img-src data:; base-uri 'none'; frame-ancestors 'none'`;
const STYLE_ELEMENT = raw(`<style>${STYLE}</style>`);

export async function sendPage(
  reply: FastifyReply,
  { title, main, status = 200, navigation, leadsAway }: Page,
): Promise<void> {
  const page = await html`<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>${title}</title>
        <link rel="icon" href="data:," />
        ${STYLE_ELEMENT}
      </head>
      <body>
        ${
          navigation &&
          html`<header>
            <a class="skip" href="#main">Skip to the content</a>
            <nav aria-label="Site">${navigation}</nav>
          </header>`
        }
        <main id="main">
          <h1><bdi>${title}</bdi></h1>
          ${main}
        </main>
      </body>
    </html>`;
  void reply
    .code(status)
    .headers({
      'content-type': 'text/html; charset=utf-8',
      'content-security-policy': leadsAway ? POLICY : `${POLICY}; form-action 'self'`,
      'x-frame-options': 'DENY',
      'referrer-policy': 'same-origin',
      'cache-control': 'no-store',
      vary: 'Accept, Cookie',
    })
    .send(page.toString());
}

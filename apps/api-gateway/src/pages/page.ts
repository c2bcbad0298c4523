import { hash } from 'node:crypto';
import { Eta } from 'eta';
import type { FastifyReply } from 'fastify';
import { STYLE } from './style.js';

const eta = new Eta({ autoEscape: true, autoTrim: false });

const HEADERS = {
  'content-type': 'text/html; charset=utf-8',
  'content-security-policy': `default-src 'none'; style-src 'sha256-${hash('sha256', STYLE, 'base64')}'; base-uri 'none'; frame-ancestors 'none'`,
  'x-frame-options': 'DENY',
  'referrer-policy': 'no-referrer',
  'cache-control': 'no-store',
};

export type Page<Data> = (reply: FastifyReply, data: Data, status?: number) => void;

/** Compiles a page from the template of its main part. Whatever `<%= %>` prints is escaped. */
export function page<Data extends { readonly title: string }>(main: string): Page<Data> {
  const template = eta.compile(`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title><%= it.title %></title>
<style>${STYLE}</style>
<main>
  <h1><%= it.title %></h1>${main}
</main>
</html>
`);
  return (reply, data, status = 200) => void reply.code(status).headers(HEADERS).send(eta.render(template, data));
}

import { dateOf, type Json, sanitiseHtml } from '#activitystreams';
import { type Html, html, raw } from './template.js';

export const NOTHING = html``;

const IMAGE = /<img\b[^>]*>/g;
const labelOf = (image: string): string => `[${/ alt="([^"]+)"/.exec(image)?.[1] ?? 'image'}]`;

/** The one way in for HTML that others wrote. An image becomes a link, so that showing a page tells no other server who reads it. */
export function prose(markup = ''): Html {
  const safe = sanitiseHtml(markup)
    // A relative link would lead into this server, which does not have what its author meant.
    .replace(/<a\b([^>]*)>([^]*?)<\/a>/g, (_link, attributes: string, inner: string) =>
      / href="(?:https?|mailto):/i.test(attributes)
        ? `<a${attributes}>${inner.replace(IMAGE, labelOf)}</a>`
        : inner.replace(IMAGE, labelOf),
    )
    .replace(IMAGE, (image) => {
      const source = / src="(https?:[^"]+)"/.exec(image)?.[1];
      return source ? `<a href="${source}" rel="nofollow noopener noreferrer">${labelOf(image)}</a>` : labelOf(image);
    });
  return safe.trim() ? html`<div class="prose" dir="auto">${raw(safe)}</div>` : NOTHING;
}

export function time(value: Json | undefined): Html {
  const moment = dateOf(value)?.toISOString();
  return moment ? html`<time datetime="${moment}">${moment.slice(0, 16).replace('T', ' ')} UTC</time>` : NOTHING;
}

export const badge = (text: string | undefined): Html =>
  text
    ? html`<span class="badge ${/^(?:open|merged|approve|revise)$/.test(text) ? text : ''}">${text}</span>`
    : NOTHING;

export const copyable = (text: string | undefined): Html => html`<code class="copy">${text}</code>`;

export const alert = (text: string | undefined): Html => (text ? html`<p role="alert">${text}</p>` : NOTHING);

export function list(entries: readonly Html[], empty: Html | string): Html {
  return entries.length > 0
    ? html`<ul class="list">
        ${entries.map((entry) => html`<li>${entry}</li>`)}
      </ul>`
    : html`<p class="dim">${empty}</p>`;
}

export function tabs(
  label: string,
  links: readonly (readonly [text: string, href: string | undefined])[],
  current?: string,
): Html {
  const shown = links.map(
    ([text, href]) => href && html`<a href="${href}" ${text === current && html`aria-current="page"`}>${text}</a>`,
  );
  return html`<nav aria-label="${label}">${shown}</nav>`;
}

type Cell = Html | Json | undefined;

/** On a phone, each row becomes a block, and each cell shows its heading. */
export function records<Row>(
  rows: readonly Row[],
  columns: Readonly<Record<string, (row: Row) => Cell>>,
  empty: string,
): Html {
  if (rows.length === 0) return html`<p class="dim">${empty}</p>`;
  const cellsOf = (row: Row): Html[] =>
    Object.entries(columns).map(([heading, cell]) => html`<td data-label="${heading}">${cell(row)}</td>`);
  return html`<table class="records">
    <thead>
      <tr>
        ${Object.keys(columns).map((heading) => html`<th scope="col">${heading}</th>`)}
      </tr>
    </thead>
    <tbody>
      ${rows.map(
        (row) =>
          html`<tr>
            ${cellsOf(row)}
          </tr>`,
      )}
    </tbody>
  </table>`;
}

export const withQuery = (path: string, query: Readonly<Record<string, string | undefined>>): string =>
  `${path}?${new URLSearchParams(Object.entries(query).flatMap(([name, value]) => (value ? [[name, value] as [string, string]] : []))).toString()}`;

import { escapeHtml, type Json, type JsonObject, sanitiseHtml, textOf } from '#activitystreams';
import type { LocalActor } from '#federation';
import { ATOM } from '#forgefed/resources';

/** XML 1.0 has no way to write these, not even escaped. */
const NOT_XML = /[^\t\n\r\x20-\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/gu;
const xml = (value: Json | undefined): string => escapeHtml((textOf(value) ?? '').replace(NOT_XML, '\uFFFD'));

export function atomOf(feed: LocalActor, { name, summary, url }: JsonObject, notes: readonly JsonObject[]): string {
  const changedAt = (note: JsonObject): string => textOf(note.updated ?? note.published) ?? '';
  const entries = notes.map(
    (note) => `
  <entry>
    <id>${xml(note.id)}</id>
    <title>${xml(note.name)}</title>
    <link href="${xml(note.url)}"/>
    <published>${xml(note.published)}</published>
    <updated>${xml(changedAt(note))}</updated>
    <content type="html">${xml(note.content)}</content>
  </entry>`,
  );
  return `<?xml version="1.0" encoding="utf-8"?>
<feed xmlns="http://www.w3.org/2005/Atom">
  <id>${xml(feed.uri)}</id>
  <title>${xml(name)}</title>
  <subtitle type="html">${xml(sanitiseHtml(textOf(summary) ?? ''))}</subtitle>
  <link rel="self" type="${ATOM}" href="${xml(feed.uri)}/atom"/>
  <link href="${xml(url)}"/>
  <author><name>${xml(name)}</name></author>
  <updated>${[feed.published.toISOString(), ...notes.map(changedAt)].sort().at(-1) ?? ''}</updated>${entries.join('')}
</feed>
`;
}

import { html } from 'hono/html';
import { idOf, idsOf, type JsonObject, many, objectOf, textOf } from '#activitystreams';
import { DIRECTORY_TYPES } from '#forgefed';
import type { Html } from '../page.js';
import { alert, list, withQuery } from '../parts.js';
import { Visit } from '../visit.js';
import { signInFrom } from '../visits.js';
import { entryOf, type View } from './common.js';

/** One page of a collection, with links to its neighbours. */
export async function pageOf(
  visit: Visit,
  collection: JsonObject,
  empty: Html | string,
  entry = entryOf,
): Promise<Awaited<Html>> {
  const page =
    (collection.orderedItems ?? collection.items) || !collection.first
      ? collection
      : (objectOf(collection.first) ?? (await visit.client.read(collection.first)));
  const steps = [
    ['Previous', page.prev],
    ['Next', page.next],
  ] as const;
  return html`${list(
      many(page.orderedItems ?? page.items)
        .slice(0, 100)
        .map((item) => entry(visit, item)),
      empty,
    )}
    <p class="row">${steps.map(([text, id]) => id && visit.link(id, text))}</p>`;
}

export const collectionView: View = async (visit, collection) => {
  const id = idOf(collection.partOf ?? collection) ?? '';
  const name = URL.parse(id)?.pathname.split('/').at(-1) ?? '';
  const owner = collection.context ?? id.slice(0, id.lastIndexOf('/'));
  const title = /^[a-z-]+$/i.test(name)
    ? name.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`).replace(/^./, (letter) => letter.toUpperCase())
    : 'Patches';
  return {
    title,
    main: html`<p class="dim">Of ${visit.link(owner)}</p>
      ${await pageOf(visit, collection, 'It is empty.')}`,
  };
};

const queryOf = ({ request }: Visit, name: string): string => textOf((request.query as JsonObject)[name]) ?? '';

export const browseView: View = async (visit, collection) => {
  const [text, chosen] = [queryOf(visit, 'q'), queryOf(visit, 'type')];
  const options = DIRECTORY_TYPES.map((type) => html`<option ${type === chosen && 'selected'}>${type}</option>`);
  const empty = text
    ? html`Nothing has that in its name.
        <a href="${withQuery('/search', { q: text })}">Search descriptions and tickets too.</a>`
    : 'Nothing is here yet.';
  return {
    title: 'Browse',
    main: html`<form class="row" action="/browse">
        <input type="search" name="q" value="${text}" aria-label="Part of a name" placeholder="Part of a name" />
        <select name="type" aria-label="Kind">
          <option value="">Every kind</option>
          ${options}</select
        ><button>Find</button>
      </form>
      ${await pageOf(visit, collection, empty)}`,
  };
};

export const searchView: View = async (visit, collection) => {
  const text = queryOf(visit, 'q').trim();
  const isReference = /^\S+@\S+$|^https?:\/\//.test(text);
  const empty =
    isReference && !visit.bearer
      ? html`<a href="${signInFrom(visit)}">Sign in</a> to look up a handle or an address.`
      : html`Nothing was found. Only whole words match, but you can
          <a href="${withQuery('/browse', { q: text })}">browse by part of a name</a>.`;
  const silent = idsOf(collection.unanswered);
  return {
    title: text ? `Search: ${text}` : 'Search',
    main: html`${alert(silent.length > 0 ? `No answer came from ${silent.join(', ')}.` : undefined)}${await pageOf(visit, collection, empty)}`,
  };
};

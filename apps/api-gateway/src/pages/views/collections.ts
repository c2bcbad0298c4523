import { html } from 'hono/html';
import { idOf, idsOf, type Json } from '#activitystreams';
import type { Place } from '#client';
import { DIRECTORY_TYPES } from '#forgefed';
import type { Html } from '../page.js';
import { alert, withQuery } from '../parts.js';
import { Visit } from '../visit.js';
import { signInFrom } from '../visits.js';
import { entriesOf, gapsOf, type View } from './common.js';
import { emptinessOf, hrefAt, itemsAt, placeIn, queryOf } from './paging.js';

/** The most that one of this server's own pages holds. */
const MAX_ENTRIES = 100;

/** One part of a collection, with links to its neighbours. */
export async function pageOf(visit: Visit, collection: Json | undefined, empty: Html | string): Promise<Awaited<Html>> {
  const part = await itemsAt(visit, collection, MAX_ENTRIES, placeIn(visit, 'from'));
  // Another server's pages are shown under their collection's address, by which a circle is known.
  const step = (place: Place | undefined, text: string): Html | undefined =>
    place &&
    html`<a
      href="${place.page && place.skip === 0 && visit.client.owns(place.page) ? place.page : hrefAt(visit, 'from', place)}"
      >${text}</a
    >`;
  return html`<div id="from">${entriesOf(visit, part.items, emptinessOf(part, empty))}</div>
    ${gapsOf(collection, part)}
    <p class="row">${step(part.previous, 'Previous')}${step(part.next, 'Next')}</p>`;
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

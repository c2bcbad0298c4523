import { type CollectionDocument, type CollectionReference, DIRECTORY_TYPES } from '#activitystreams';
import type { Cursor } from '#client';
import type { PageContext } from '../context/page-context.js';
import { alert, withQuery } from '../html/components.js';
import { type Html, html } from '../html/template.js';
import { entriesOf, gapsOf, type View } from './common.js';
import { cursorIn, emptyMessageOf, hrefAt, itemsAt, queryOf } from './paging.js';

/** The most that one of this server's own pages holds. */
const MAX_ENTRIES = 100;

/** One part of a collection, with links to its neighbours. */
export async function pageOf(
  context: PageContext,
  collection: CollectionReference | undefined,
  empty: Html | string,
): Promise<Awaited<Html>> {
  const part = await itemsAt(context, collection, MAX_ENTRIES, cursorIn(context, 'from'));
  // Another server's pages are shown under their collection's address, by which a circle is known.
  const step = (place: Cursor | undefined, text: string): Html | undefined =>
    place &&
    html`<a
      href="${place.page && place.skip === 0 && context.client.owns(place.page) ? place.page : hrefAt(context, 'from', place)}"
      >${text}</a
    >`;
  return html`<div id="from">${entriesOf(context, part.items, emptyMessageOf(part, empty))}</div>
    ${gapsOf(collection, part)}
    <p class="row">${step(part.previous, 'Previous')}${step(part.next, 'Next')}</p>`;
}

export const collectionView: View<CollectionDocument> = async (context, collection) => {
  const id = collection.partOf ?? collection.id ?? '';
  const name = URL.parse(id)?.pathname.split('/').at(-1) ?? '';
  const owner = collection.context ?? id.slice(0, id.lastIndexOf('/'));
  const title = /^[a-z-]+$/i.test(name)
    ? name.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`).replace(/^./, (letter) => letter.toUpperCase())
    : 'Patches';
  return {
    title,
    main: html`<p class="dim">Of ${context.link(owner)}</p>
      ${await pageOf(context, collection, 'It is empty.')}`,
  };
};

export const browseView: View<CollectionDocument> = async (context, collection) => {
  const [text, chosen] = [queryOf(context, 'q'), queryOf(context, 'type')];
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
      ${await pageOf(context, collection, empty)}`,
  };
};

export const searchView: View<CollectionDocument> = async (context, collection) => {
  const text = queryOf(context, 'q').trim();
  const isReference = /^\S+@\S+$|^https?:\/\//.test(text);
  const empty =
    isReference && !context.bearer
      ? html`<a href="${context.signInHref}">Sign in</a> to look up a handle or an address.`
      : html`Nothing was found. Only whole words match, but you can
          <a href="${withQuery('/browse', { q: text })}">browse by part of a name</a>.`;
  const silent = collection.unanswered ?? [];
  return {
    title: text ? `Search: ${text}` : 'Search',
    main: html`${alert(silent.length > 0 ? `No answer came from ${silent.join(', ')}.` : undefined)}${await pageOf(context, collection, empty)}`,
  };
};

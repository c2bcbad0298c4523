import {
  invalid,
  isObject,
  itemsIn,
  type Json,
  type JsonObject,
  many,
  numberIn,
  objectOf,
  type Parsed,
  parsed,
  typeOf,
} from '#activitystreams';

/** The items of a collection that a request embeds. Its other pages are not fetched, so one that has any is refused. */
export function wholeListIn(collection: Json | undefined, noun: string): Parsed<readonly Json[]> {
  const [items, { next, first, totalItems } = {}] = [itemsIn(collection), objectOf(collection)];
  const hasPages = next ?? (items[0] === collection && first);
  return hasPages || numberIn(totalItems) > items.length
    ? invalid(`The ${noun} must all be embedded, in one list without further pages.`)
    : parsed(items);
}

/** The attachments that would make an offered ticket a merge request. */
export const attachedOffers = (ticket: JsonObject): JsonObject[] =>
  many(ticket.attachment)
    .filter(isObject)
    .filter((attachment) => typeOf(attachment) === 'Offer');

import { invalid, itemsIn, type Json, numberIn, objectOf, type Parsed, parsed } from '#activitystreams';

/** The items of a collection that a request embeds. Its other pages are not fetched, so one that has any is refused. */
export function wholeListIn(collection: Json | undefined, noun: string): Parsed<readonly Json[]> {
  const [items, { next, first, totalItems } = {}] = [itemsIn(collection), objectOf(collection)];
  const hasPages = next ?? (items[0] === collection && first);
  return hasPages || numberIn(totalItems) > items.length
    ? invalid(`The ${noun} must all be embedded, in one list without further pages.`)
    : parsed(items);
}

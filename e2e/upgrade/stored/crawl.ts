import pLimit from 'p-limit';
import { idOf, type request } from '../../support/http.js';

export type Reader = (address: string) => ReturnType<typeof request> | undefined;

/** By reader, and then by address. */
export type Readings = Record<string, Record<string, { status: number; body }>>;

/** Addresses in documents that are not themselves documents. */
const NOT_DOCUMENTS = /^\/(?:git|darcs|oauth|proxy|webhooks)\b|\/events$/;

/** How a collection is cut into pages may change. What it holds may not. */
async function withAllItems(reader: Reader, { first, ...collection }) {
  const orderedItems = [];
  for (let page = first ?? collection; page; page = page.next) {
    if (typeof page === 'string') page = (await reader(page))!.json;
    orderedItems.push(...(page.orderedItems ?? page.items ?? []));
  }
  for (const name of ['last', 'next', 'prev', 'items']) delete collection[name];
  return { ...collection, orderedItems };
}

async function readAs(reader: Reader, address: string) {
  const response = await reader(address);
  if (!response) return undefined;
  const { status, headers, json, text } = response;
  // Pages may be laid out anew.
  if (headers['content-type']?.startsWith('text/html')) return { status, body: {} };
  // A refusal's wording may improve, but its code is promised.
  if (status >= 400) return { status, body: { code: json?.code, type: json?.formerType && json.type } };
  return { status, body: /Collection$/.test(json?.type) ? await withAllItems(reader, json) : (json ?? text) };
}

export async function readAll(readers: Record<string, Reader>, addresses: Iterable<string>, readings: Readings = {}) {
  const pairs = [...addresses].flatMap((address) => Object.keys(readers).map((name) => [name, address]));
  await pLimit(8).map(pairs, async ([name, address]) => {
    const reading = await readAs(readers[name], address);
    if (reading) (readings[name] ??= {})[address] = reading;
  });
  return readings;
}

export const valuesIn = (value): unknown[] =>
  value && typeof value === 'object' ? [value, ...Object.values(value).flatMap(valuesIn)] : [value];

/** Follows every link to these origins. Each reader also tries what only the others were shown. */
export async function crawl(readers: Record<string, Reader>, origins: string[], seeds: string[]) {
  const [addresses, readings] = [new Set<string>(), {} as Readings];
  for (let fresh = new Set(seeds); fresh.size > 0;) {
    await readAll(readers, fresh, readings);
    for (const address of fresh) addresses.add(address);
    const links = valuesIn(Object.values(readings).map((own) => [...fresh].map((address) => own[address])))
      .filter((value) => typeof value === 'string' && !/\s/.test(value))
      .map((value) => URL.parse(value as string))
      .filter((url) => url && origins.includes(url.origin) && !NOT_DOCUMENTS.test(url.pathname))
      .map((url) => url!.href.split('#')[0]);
    fresh = new Set(links).difference(addresses);
  }
  return { addresses, readings };
}

/** What `after` has lost or changed. It may add properties, and JSON-LD contexts to define them. */
export function losses(before, after, path = ''): string[] {
  const show = (value) => JSON.stringify(value)?.slice(0, 200);
  const changed = () => [`${path.trim()}: ${show(before)} became ${show(after)}`];
  if (before === undefined) return [];
  if (path.endsWith('@context')) {
    const isKept = (context) => [after].flat().some((each) => losses(context, each).length === 0);
    return [before].flat().every(isKept) ? [] : changed();
  }
  if (!before || !after || typeof before !== 'object' || typeof after !== 'object')
    return before === after ? [] : changed();
  if (Array.isArray(before) !== Array.isArray(after)) return changed();
  if (Array.isArray(before) && before.length !== after.length)
    return [`${path.trim()}: ${before.length} items became ${after.length}`];
  return Object.keys(before).flatMap((key) => losses(before[key], after[key], `${path} ${key}`));
}

/** A release may still show the text of what it deleted, in the activities about it. Only their ids must stay. */
export function withoutDeletedText(readings: Readings): Readings {
  const answers = Object.values(readings).flatMap(Object.entries);
  const deleted = new Set(answers.filter(([, { status }]) => status === 410).map(([address]) => address));
  const madeDeleted = new Set(
    valuesIn(readings)
      .filter((value) => value?.type === 'Accept' && deleted.has(value.result))
      .map(({ object }) => idOf(object)),
  );
  return JSON.parse(JSON.stringify(readings), (_, value) => {
    if (madeDeleted.has(value?.id)) return { id: value.id, type: value.type, actor: value.actor, to: value.to };
    // A proof of the erased text would no longer verify.
    if (value?.proof && valuesIn(value).some((each) => deleted.has(each?.id))) return { ...value, proof: undefined };
    return deleted.has(value?.id) && value.type !== 'Tombstone' ? { id: value.id } : value;
  });
}

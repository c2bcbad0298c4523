import pLimit from 'p-limit';
import { type CollectionReference, embeddedIn, type ForgeFedDocument, idOf, type Reference } from '#activitystreams';
import { Client, ignoreRefusal, isUnavailable } from './client.js';
import { Incomplete, withFilters } from './collections.js';
import { ClientError } from './transport.js';

/** What could be read. Whoever shows it must show its gap too. */
export interface List<Item> {
  readonly items: readonly Item[];
  /** Whether it goes on beyond as many as were asked for. */
  readonly hasMore?: boolean;
  /** Why something is missing, in words for a person. */
  readonly gap?: string | undefined;
}

/** For a decision that a part of the list is not enough for. */
export function whole<Item>({ items, gap }: List<Item>): readonly Item[] {
  if (gap) throw new ClientError(gap, 502);
  return items;
}

/** Reads those that are only ids. What is deleted or private is no gap, but what is unavailable is. */
export async function documentsOf(client: Client, items: readonly Reference[]): Promise<List<ForgeFedDocument>> {
  const failures: string[] = [];
  const leaveOut = (error: unknown): undefined => {
    if (isUnavailable(error)) failures.push((error as ClientError).message);
    return ignoreRefusal(error);
  };
  const found = await pLimit(8).map(items, async (item) => embeddedIn(item) ?? client.read(item).catch(leaveOut));
  return {
    items: found.filter((document) => document !== undefined),
    gap: failures[0] && new Incomplete(`${failures.length} could not be read. ${failures[0]}`).message,
  };
}

/** A collection's documents: all of them, or the first `most`. It throws only if none could be read. */
export async function listOf(
  client: Client,
  collection: CollectionReference | undefined,
  most = Infinity,
): Promise<List<ForgeFedDocument>> {
  const found: Reference[] = [];
  let gap: string | undefined;
  try {
    for await (const item of client.each(collection)) if (found.push(item) > most) break;
  } catch (error) {
    if (error instanceof Incomplete) gap = error.message;
    else if (error instanceof ClientError && found.length > 0) gap = new Incomplete(error.message).message;
    else throw error;
  }
  const documents = await documentsOf(client, found.slice(0, most));
  return { items: documents.items, hasMore: found.length > most, gap: gap ?? documents.gap };
}

/** Whether a collection has this id, or a Relationship with it as the `object`. */
export async function includes(
  client: Client,
  collection: CollectionReference | undefined,
  id: string,
): Promise<boolean> {
  const isIt = (item: Reference): boolean =>
    (typeof item !== 'string' && item.type === 'Relationship' ? item.object : idOf(item)) === id;
  return (await client.find(withFilters(collection, { item: id }), isIt)) !== undefined;
}

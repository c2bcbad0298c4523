import { type Session, sql, type Statement } from '#store';

export const PAGE_SIZE = 50;

export interface Page<Item> {
  readonly items: readonly Item[];
  /** Where the next page starts, if there is one. */
  readonly next: number | undefined;
}

/** A collection that is read newest first. Pages start at a position, so a deep one costs no more than the first. */
export interface Listing<Item> {
  count(): Promise<number>;
  page(before: number | undefined): Promise<Page<Item>>;
}

/** `query` selects an increasing `position` and whatever `toItems` needs. `size` spares counting a large collection. */
// eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- It names the shape of the query's rows.
export function listing<Row extends object, Item>(
  session: Session,
  query: Statement,
  toItems: (rows: Row[]) => Item[] | Promise<Item[]>,
  size = sql`(SELECT count(*) FROM (${query}) AS items)`,
): Listing<Item> {
  return {
    count: async () => (await session.one<{ total: number }>(sql`SELECT ${size} AS total`)).total,
    page: async (before = Number.MAX_SAFE_INTEGER) => {
      const rows = await session.rows<Row & { position: number }>(sql`
        SELECT * FROM (${query}) AS items WHERE position < ${before} ORDER BY position DESC LIMIT ${PAGE_SIZE + 1}`);
      const shown = rows.slice(0, PAGE_SIZE);
      return { items: await toItems(shown), next: rows.length > PAGE_SIZE ? shown.at(-1)?.position : undefined };
    },
  };
}

export function uriListing(session: Session, query: Statement, size?: Statement): Listing<string> {
  return listing(session, query, (rows: { uri: string }[]) => rows.map(({ uri }) => uri), size);
}

/** A count that the database keeps up to date. */
export function keptSize(actorId: number, name: 'inbox' | 'outbox' | 'public_outbox' | 'followers'): Statement {
  return sql`coalesce((SELECT total FROM collection_sizes WHERE actor_id = ${actorId} AND name = ${name}), 0)`;
}

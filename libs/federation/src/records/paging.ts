import { type Session, sql, type Statement } from '#store';

export const PAGE_SIZE = 50;

export interface Page<Item> {
  readonly items: readonly Item[];
  /** Where the next page starts, if there is one. */
  readonly next: number | undefined;
  /** The position after which the newer items are, if there may be any. */
  readonly previous: number | undefined;
}

/** A collection that is read newest first. Pages start at a position, so a deep one costs no more than the first. */
export interface Listing<Item> {
  count(): Promise<number>;
  page(before: number | undefined): Promise<Page<Item>>;
  /** The oldest items after a position. They too come newest first. */
  pageAfter(position: number): Promise<Page<Item>>;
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
    page: async (before) => {
      const rows = await session.rows<Row & { position: number }>(sql`
        SELECT * FROM (${query}) AS items WHERE position < ${before ?? Number.MAX_SAFE_INTEGER} ORDER BY position DESC LIMIT ${PAGE_SIZE + 1}`);
      const shown = rows.slice(0, PAGE_SIZE);
      return {
        items: await toItems(shown),
        next: rows.length > PAGE_SIZE ? shown.at(-1)?.position : undefined,
        previous: before === undefined ? undefined : Math.max(before - 1, 0),
      };
    },
    pageAfter: async (after) => {
      const rows = await session.rows<Row & { position: number }>(sql`
        SELECT * FROM (${query}) AS items WHERE position > ${after} ORDER BY position LIMIT ${PAGE_SIZE + 1}`);
      const shown = rows.slice(0, PAGE_SIZE).reverse();
      return {
        items: await toItems(shown),
        next: after > 0 ? after + 1 : undefined,
        previous: rows.length > PAGE_SIZE ? shown[0]?.position : undefined,
      };
    },
  };
}

/** A condition for a filter that may not be given. Each case is a statement of its own, and so gets its own plan. */
export const equalIfGiven = (column: Statement, value: string | number | undefined): Statement =>
  value === undefined ? sql`true` : sql`${column} = ${value}`;

export function uriListing(session: Session, query: Statement, size?: Statement): Listing<string> {
  return listing(session, query, (rows: { uri: string }[]) => rows.map(({ uri }) => uri), size);
}

/** A count that the database keeps up to date. */
export function keptSize(actorId: number, name: 'inbox' | 'outbox' | 'public_outbox' | 'followers'): Statement {
  return sql`coalesce((SELECT total FROM collection_sizes WHERE actor_id = ${actorId} AND name = ${name}), 0)`;
}

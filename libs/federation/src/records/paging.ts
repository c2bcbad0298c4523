import { type Session, sql, type Statement } from '#store';
import { bytesBefore } from './byte-limit.js';

export const PAGE_SIZE = 50;
/** A page takes no further item once it has this much, so that large items do not multiply what one request costs. */
export const PAGE_BYTES = 2 * 1024 * 1024;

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

export interface Measures {
  /** Spares counting a large collection. */
  readonly size?: Statement | undefined;
  /** Of one row, where those can be large. */
  readonly bytes?: Statement;
}

/** `query` selects an increasing `position` and whatever `toItems` needs. */
// eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- It names the shape of the query's rows.
export function listing<Row extends object, Item>(
  session: Session,
  query: Statement,
  toItems: (rows: Row[]) => Item[] | Promise<Item[]>,
  { size = sql`(SELECT count(*) FROM (${query}) AS items)`, bytes = sql`0` }: Measures = {},
): Listing<Item> {
  const read = (range: Statement, order: Statement): Promise<(Row & { position: number; hasMore: boolean })[]> =>
    session.rows(sql`
      SELECT * FROM (
        SELECT *, lead(position) OVER (ORDER BY ${order}) IS NOT NULL AS has_more, ${bytesBefore(bytes, order)} AS bytes_before
        FROM (SELECT * FROM (${query}) AS items WHERE ${range} ORDER BY ${order} LIMIT ${PAGE_SIZE + 1}) AS items
      ) AS items WHERE bytes_before < ${PAGE_BYTES} ORDER BY ${order} LIMIT ${PAGE_SIZE}`);
  return {
    count: async () => (await session.one<{ total: number }>(sql`SELECT ${size} AS total`)).total,
    page: async (before) => {
      const rows = await read(sql`position < ${before ?? Number.MAX_SAFE_INTEGER}`, sql`position DESC`);
      const oldest = rows.at(-1);
      return {
        items: await toItems(rows),
        next: oldest?.hasMore ? oldest.position : undefined,
        previous: before === undefined ? undefined : Math.max(before - 1, 0),
      };
    },
    pageAfter: async (after) => {
      const rows = (await read(sql`position > ${after}`, sql`position`)).reverse();
      return {
        items: await toItems(rows),
        next: after > 0 ? after + 1 : undefined,
        previous: rows[0]?.hasMore ? rows[0].position : undefined,
      };
    },
  };
}

/** A condition for a filter that may not be given. Each case is a statement of its own, and so gets its own plan. */
export const equalIfGiven = (column: Statement, value: string | number | undefined): Statement =>
  value === undefined ? sql`true` : sql`${column} = ${value}`;

export function uriListing(session: Session, query: Statement, size?: Statement): Listing<string> {
  return listing(session, query, (rows: { uri: string }[]) => rows.map(({ uri }) => uri), { size });
}

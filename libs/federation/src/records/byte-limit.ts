import { sql, type Statement } from '#store';

/** A column: the sum of `bytes` over the rows that come before this one in `order`. */
export const bytesBefore = (bytes: Statement, order: Statement): Statement =>
  sql`coalesce(sum(${bytes}) OVER (ORDER BY ${order} ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING), 0)`;

/** A query for `columns` of the first `rows`, up to the one whose `body` takes their sum to `maxBytes`. */
export const withinBytes = (columns: Statement, rows: Statement, order: Statement, maxBytes: number): Statement => sql`
  SELECT ${columns} FROM (SELECT *, ${bytesBefore(sql`octet_length(body)`, order)} AS bytes_before FROM (${rows}) AS next) AS sized
  WHERE bytes_before < ${maxBytes} ORDER BY ${order}`;

import { MAX_BATCH_BYTES } from '../lanes.js';

/** What an object or another value takes once it is parsed, however short its text. */
const BYTES_PER_VALUE = 64;
/** Commas in a text are counted too, so this keeps a long patch from passing for more than any document can be. */
const MOST_VALUES = 50_000;
const [COMMA, BRACE, BRACKET] = Buffer.from(',{[');

/** About the memory that a document takes while it is worked on. For `{},{},…` that is twenty times its size. */
export function weightOf(body: Buffer): number {
  let values = 0;
  for (let index = 0; index < body.length && values < MOST_VALUES; index++) {
    const byte = body[index];
    if (byte === COMMA || byte === BRACE || byte === BRACKET) values++;
  }
  return body.length + values * BYTES_PER_VALUE;
}

/** The first rows, up to the one that makes a batch too heavy to parse more. */
export function withinWeight<Row extends { readonly body: Buffer }>(rows: Row[]): Row[] {
  let weight = 0;
  const last = rows.findIndex(({ body }) => (weight += weightOf(body)) >= MAX_BATCH_BYTES);
  return last < 0 ? rows : rows.slice(0, last + 1);
}

import { printable, Problem } from '#platform';

const MAX_QUERY_WORDS = 100;

/** Of a text, search knows only the start. */
const MAX_INDEXED_CHARACTERS = 100_000;
/** A tsvector holds a megabyte, and takes up to twice the bytes of its text. One character can decompose into 33 bytes. */
const MAX_INDEXED_BYTES = 300_000;

/** PostgreSQL knows no accents without an extension. They also go before normalising, which sorts a run of them in quadratic time. */
const plain = (text: string): string =>
  printable(text, MAX_INDEXED_CHARACTERS).replace(/\p{M}/gu, '').normalize('NFKD').replace(/\p{M}/gu, '');

/** PostgreSQL would keep `my_lib.js` whole, and then not find `lib`. */
const apart = (text: string): string => text.replace(/[_./:@<>]|(?<=\S)-/g, ' ');

/** A text as it is indexed. */
export const wordsOf = (text: string): string => Buffer.from(apart(plain(text))).toString('utf8', 0, MAX_INDEXED_BYTES);

/**
 * A query for `websearch_to_tsquery`. A dash excludes only the word or the quotation that it touches. PostgreSQL would
 * take each stray one for another NOT, of which it can stack 32.
 */
export function queryWordsOf(text: string): string {
  const words = apart(plain(text).replace(/(?<=\S)-|-(?![\p{L}\p{N}"])/gu, ' '));
  if ((words.match(/[\p{L}\p{N}]+/gu)?.length ?? 0) > MAX_QUERY_WORDS)
    throw new Problem(400, 'invalid-field', `"q" must have at most ${MAX_QUERY_WORDS} words.`);
  return words;
}

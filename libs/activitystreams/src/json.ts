export type Json = null | boolean | number | string | readonly Json[] | JsonObject;
export interface JsonObject {
  readonly [property: string]: Json | undefined;
}

/** A value read from outside, or the reason why it could not be. */
export type Parsed<T> = { readonly ok: true; readonly value: T } | { readonly ok: false; readonly reason: string };

export const parsed = <T>(value: T): Parsed<T> => ({ ok: true, value });
export const invalid = (reason: string): Parsed<never> => ({ ok: false, reason });

/** Every value, or the first reason. */
export function parseAll<Given, Value>(all: readonly Given[], parse: (given: Given) => Parsed<Value>): Parsed<Value[]> {
  const results = all.map(parse);
  return results.find((result) => !result.ok) ?? parsed(results.flatMap((result) => (result.ok ? [result.value] : [])));
}

export const DEFAULT_MAX_DEPTH = 64;

/** In Node 24, but not yet in TypeScript's library. */
const RawJson = JSON as unknown as { rawJSON(source: string): Json; isRawJSON(value: unknown): boolean };

export function isObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value) && !RawJson.isRawJSON(value);
}

export function isList(value: Json | undefined): value is readonly Json[] {
  return Array.isArray(value);
}

/** Reads a document as plain JSON. Nothing is expanded, fetched or dropped. */
export function readDocument(
  bytes: Uint8Array,
  maxDepth = DEFAULT_MAX_DEPTH,
  maxValues = Infinity,
): Parsed<JsonObject> {
  const text = decodeText(bytes);
  if (text === undefined) return invalid('The document is not valid UTF-8.');
  const { depth, values, hasLongNumber } = survey(text, maxDepth, maxValues);
  if (depth > maxDepth) return invalid(`The document is nested more than ${maxDepth} levels deep.`);
  if (values > maxValues) return invalid(`The document has more than ${maxValues} values.`);
  let value: unknown;
  try {
    value = JSON.parse(text, hasLongNumber ? keepDigits : undefined);
  } catch (error) {
    return invalid(`The document is not valid JSON: ${(error as SyntaxError).message}.`);
  }
  return isObject(value) ? parsed(value) : invalid('The document must be a JSON object.');
}

/** For bytes that were read once before they were stored. */
export function readStoredDocument(bytes: Uint8Array): JsonObject {
  const document = readDocument(bytes, Infinity);
  if (!document.ok) throw new Error(`A stored document is damaged. ${document.reason}`);
  return document.value;
}

export function writeDocument(document: JsonObject): Buffer {
  return Buffer.from(JSON.stringify(document));
}

export function omit(document: JsonObject, ...properties: readonly string[]): JsonObject {
  return Object.fromEntries(Object.entries(document).filter(([property]) => !properties.includes(property)));
}

export const withoutUndefined = <Document extends JsonObject>(object: Document): Document =>
  Object.fromEntries(Object.entries(object).filter(([, value]) => value !== undefined)) as Document;

const UTF8 = new TextDecoder('utf-8', { fatal: true });

/** UTF-8, unless a byte-order mark says UTF-16, as files saved on Windows do. */
export function decodeText(bytes: Uint8Array): string | undefined {
  const mark = ((bytes[0] ?? 0) << 8) | (bytes[1] ?? 0);
  const utf16 = mark === 0xfffe ? 'utf-16le' : mark === 0xfeff ? 'utf-16be' : undefined;
  try {
    return (utf16 ? new TextDecoder(utf16, { fatal: true }) : UTF8).decode(bytes);
  } catch {
    return undefined;
  }
}

/** One pass before parsing, so that a document is refused before it is built: `{},` takes twenty times its size in memory. */
function survey(
  text: string,
  maxDepth: number,
  maxValues: number,
): { depth: number; values: number; hasLongNumber: boolean } {
  let [level, depth, values, digits, hasLongNumber] = [0, 0, 0, 0, false];
  for (let index = 0; index < text.length && depth <= maxDepth && values <= maxValues; index++) {
    const character = text.charAt(index);
    if (character === '"') {
      for (index++; index < text.length && text[index] !== '"'; index++) if (text[index] === '\\') index++;
    } else if (character === '{' || character === '[') {
      depth = Math.max(depth, ++level);
    } else if (character === '}' || character === ']') {
      level--;
      values++;
    } else if (character === ',') {
      values++;
    } else if (digits > 0 && (character === 'e' || character === 'E')) {
      hasLongNumber = true;
    }
    digits = (character >= '0' && character <= '9') || character === '.' ? digits + 1 : 0;
    if (digits > 15) hasLongNumber = true;
  }
  return { depth, values, hasLongNumber };
}

/** A number that a double would change keeps its source text. */
function keepDigits(_key: string, value: unknown, context?: { source?: string }): unknown {
  const source = context?.source;
  const mayChange = typeof value === 'number' && source !== undefined && /[\d.]{16}|e/i.test(source);
  return mayChange && String(value) !== source ? RawJson.rawJSON(source) : value;
}

import { z } from 'zod';
import {
  asEscapedText,
  type Changes,
  dateOf,
  differences,
  invalid,
  type Json,
  type JsonObject,
  MAX_HTML_LENGTH,
  objectOf,
  type ObjectText,
  omit,
  type Parsed,
  parsed,
  parseText,
  patched,
  termOf,
  withoutUndefined,
  withText,
} from '#activitystreams';
import { parseProfile } from '#forgefed/resources';

export const MAX_TEXT_LENGTH = 200_000;

/** Escaped plain text, as ForgeFed asks of a title. */
export const titleField = z
  .string('must be text')
  .transform((text) => text.replace(/\s+/g, ' ').trim())
  .pipe(z.string().min(1, 'must not be empty').max(500, 'must be at most 500 characters'))
  .transform(asEscapedText);

export const timeField = z
  .string('must be text')
  .transform((text) => (/^\s*\d{4}-\d\d-\d\d/.test(text) ? dateOf(text.trim())?.toISOString() : undefined))
  .pipe(z.string('must be a date such as 2027-01-31 or 2027-01-31T12:00:00Z'));

export const colourField = z
  .string('must be text')
  .trim()
  .regex(/^#[\da-f]{6}$/i, 'must be a colour such as #d73a4a');

/** A term of the vocabulary, with or without its namespace. */
export const termField = <const Terms extends readonly string[]>(terms: Terms): z.ZodType<Terms[number]> =>
  z.preprocess((value) => termOf(value as Json), z.enum(terms, `must be one of: ${terms.join(', ')}`));

const TEXT = ['content', 'mediaType', 'source'];

/** What a sender may say of one type of item. */
export interface Form {
  readonly schema: z.ZodObject;
  /** Whether it has `content` and `source` too. */
  readonly hasText?: boolean;
}

/** What a form gives. */
export type Written<Of extends Form> = Readonly<z.output<Of['schema']>> &
  (Of extends { hasText: true } ? ObjectText : unknown);

export function parseItem<Of extends Form>({ schema, hasText }: Of, given: JsonObject): Parsed<Written<Of>> {
  const fields = parseProfile(schema, patched<JsonObject>({}, given)) as Parsed<Written<Of>>;
  if (!fields.ok || !hasText) return fields;
  const written = objectOf(given.source)?.content ?? given.source;
  const isText = (text: Json | undefined, most: number): boolean =>
    typeof text === 'string' ? text.length <= most : text === undefined || text === null;
  // Beside a source, `content` is what that was rendered to, which is longer.
  if (!isText(written, MAX_TEXT_LENGTH) || !isText(given.content, written ? MAX_HTML_LENGTH : MAX_TEXT_LENGTH))
    return invalid(`"content" and "source" must be text of at most ${MAX_TEXT_LENGTH} characters.`);
  const text = parseText(given);
  if (!text.ok) return text;
  return parsed({ ...fields.value, content: '', mediaType: 'text/html', ...withoutUndefined(text.value) });
}

/**
 * The changes that an Edit makes to an item. A client may send back the whole document with its changes in it, so only
 * what differs counts. Properties in `special` are left for the caller.
 */
export function parseChanges<Of extends Form>(
  form: Of,
  current: JsonObject,
  edit: JsonObject,
  special: readonly string[] = [],
): Parsed<Changes<Written<Of> & { updated: string }>> {
  const changed = differences(current, omit(edit, ...special));
  const editable = [...Object.keys(form.schema.shape), ...(form.hasText ? TEXT : [])];
  const fixed = Object.keys(changed).find((property) => !editable.includes(property));
  if (fixed)
    return invalid(`"${fixed.slice(0, 100)}" cannot be edited. These can: ${[...editable, ...special].join(', ')}.`);
  const whole = parseItem(form, withText(current, changed));
  if (!whole.ok) return whole;
  const cleared = Object.fromEntries(editable.map((property) => [property, null]));
  return parsed({
    ...cleared,
    ...withoutUndefined(whole.value as JsonObject),
    updated: new Date().toISOString(),
  } as Changes<Written<Of> & { updated: string }>);
}

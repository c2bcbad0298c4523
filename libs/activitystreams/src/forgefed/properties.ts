import { z } from 'zod';
import type { Json, JsonObject } from '../json.js';
import { dateOf, idOf, idsOf, many, objectOf, termOf, textOf } from '../values.js';

// The kinds of property that the schemas are made of. None of them can fail: a value of the wrong type counts as absent.

export type Property<Value> = z.ZodOptional<z.ZodType<Value | undefined>>;

export const property = <Value>(read: (value: Json) => Value | undefined): Property<Value> =>
  z.custom<Json>().transform(read).optional();

/** For a property that Bellows serves as a single value if it has only one. Read it with `toArray`. */
export type OneOrMany<Value> = Value | readonly Value[];

export const toArray = <Value>(values: OneOrMany<Value> | undefined): readonly Value[] =>
  values === undefined ? [] : Array.isArray(values) ? (values as readonly Value[]) : [values as Value];

const unlessEmpty = <Value>(values: readonly Value[]): readonly Value[] | undefined =>
  values.length > 0 ? values : undefined;

export const listProperty = <Value>(read: (value: Json) => Value | undefined): Property<readonly Value[]> =>
  property((values) => unlessEmpty(many(values).flatMap((value) => read(value) ?? [])));

export const text = property(textOf);
export const term = property(termOf);
export const id = property(idOf);
export const ids = property((value) => unlessEmpty(idsOf(value)));
export const time = property((value) => dateOf(value)?.toISOString());
export const flag = property((value) => many(value).find((each) => typeof each === 'boolean'));
export const number = property((value) => many(value).find((each) => typeof each === 'number'));

const originals = new WeakMap<JsonObject, JsonObject>();

/** The JSON that a document was parsed from, with everything that its schema leaves out. */
export const jsonOf = (document: JsonObject): JsonObject => originals.get(document) ?? document;

/** `type` is the one that the caller has settled on, since the JSON may give several, or none. */
export function parseWith<Document extends JsonObject>(
  schema: z.ZodType<Document>,
  type: string | undefined,
  json: JsonObject,
): Document {
  const document = schema.parse({ ...json, id: idOf(json), type });
  originals.set(document, json);
  return document;
}

/** Reads an embedded object, or else the id that stands for it. */
export const idOrEmbedded =
  <Document>(parse: (json: JsonObject) => Document) =>
  (value: Json | undefined): string | Document | undefined => {
    const json = objectOf(value);
    return json ? parse(json) : idOf(value);
  };

/** An object whose type follows from where it is, as a review thread's `target` is a CodeQuote. */
export const embedded = <Document extends JsonObject>(
  schema: z.ZodType<Document>,
  type: string,
): Property<string | Document> => property(idOrEmbedded((json) => parseWith(schema, type, json)));

/** Undefined for a reference that is only an id. */
export const embeddedIn = <Document extends object>(reference: string | Document | undefined): Document | undefined =>
  typeof reference === 'string' ? undefined : reference;

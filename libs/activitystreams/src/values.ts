import { isList, isObject, type Json, type JsonObject } from './json.js';
import { isUri } from './uri.js';

/** A property's values, whether it holds one, an array, `null` or nothing. */
export function many(value: Json | undefined): readonly Json[] {
  if (value === undefined || value === null) return [];
  return isList(value) ? value.filter((item) => item !== null) : [value];
}

/** The id that a value stands for: itself, an embedded object's `id`, or a Link's `href`. */
export function idOf(value: Json | undefined): string | undefined {
  const [first] = many(value);
  const id = isObject(first) ? (first.id ?? first['@id'] ?? first.href) : first;
  return typeof id === 'string' && isUri(id) ? id : undefined;
}

export function idsOf(value: Json | undefined): string[] {
  return many(value).flatMap((item) => idOf(item) ?? []);
}

export function objectOf(value: Json | undefined): JsonObject | undefined {
  const [first] = many(value);
  return isObject(first) ? first : undefined;
}

export function textOf(value: Json | undefined): string | undefined {
  const [first] = many(value);
  const text = isObject(first) ? first['@value'] : first;
  return typeof text === 'string' ? text : undefined;
}

/** Undefined for text that is no date, or one that a database could not hold. */
export function dateOf(value: Json | undefined): Date | undefined {
  const date = new Date(textOf(value) ?? NaN);
  return date.getUTCFullYear() > 0 && date.getUTCFullYear() < 10_000 ? date : undefined;
}

const NAMESPACE =
  /^(?:as:|forge:|https?:\/\/(?:www\.w3\.org\/ns\/activitystreams|forgefed\.org\/ns|forgefed\.peers\.community\/ns)#)/;

/** A vocabulary term, such as a type or a role, without the namespace that some peers spell out. */
export function termOf(value: Json | undefined): string | undefined {
  const term = textOf(value)?.replace(NAMESPACE, '');
  return term !== undefined && /^[\x21-\x7e]{1,200}$/.test(term) ? term : undefined;
}

export function typesOf(document: JsonObject | undefined): string[] {
  return many(document?.type ?? document?.['@type']).flatMap((type) => termOf(type) ?? []);
}

/** 0 for anything but a plain number. */
export const numberIn = (value: Json | undefined): number => (typeof value === 'number' ? value : 0);

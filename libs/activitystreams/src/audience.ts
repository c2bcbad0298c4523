import type { JsonObject } from './json.js';
import { idOf, many, objectOf } from './values.js';

export const PUBLIC = 'https://www.w3.org/ns/activitystreams#Public';
const PUBLIC_SPELLINGS: ReadonlySet<unknown> = new Set([PUBLIC, 'as:Public', 'Public']);

export const OPEN_ADDRESSING = ['to', 'cc', 'audience'] as const;
export const BLIND_ADDRESSING = ['bto', 'bcc'] as const;
export const ADDRESSING = [...OPEN_ADDRESSING, ...BLIND_ADDRESSING] as const;

export interface Audience {
  readonly isPublic: boolean;
  /** Actors and collections that every recipient can see. */
  readonly open: readonly string[];
  /** Those named only in `bto` or `bcc`. */
  readonly blind: readonly string[];
}

/** The ids in one addressing property, with Public in its full spelling. */
export function addressees(document: JsonObject, property: string): string[] {
  return many(document[property]).flatMap((value) =>
    PUBLIC_SPELLINGS.has(objectOf(value)?.id ?? value) ? PUBLIC : (idOf(value) ?? []),
  );
}

export function audienceOf(document: JsonObject): Audience {
  const open = new Set(OPEN_ADDRESSING.flatMap((property) => addressees(document, property)));
  const blind = new Set(BLIND_ADDRESSING.flatMap((property) => addressees(document, property))).difference(open);
  const isPublic = open.delete(PUBLIC) || blind.delete(PUBLIC);
  return { isPublic, open: [...open], blind: [...blind] };
}

export function recipientsOf({ open, blind }: Audience): string[] {
  return [...open, ...blind];
}

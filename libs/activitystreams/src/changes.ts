import { isDeepStrictEqual } from 'node:util';
import { type JsonObject, omit } from './json.js';

/** Changes to top-level properties. `null` removes one. */
export type Changes<Document> = { readonly [Property in keyof Document]?: Document[Property] | null };

export function patched<Document extends JsonObject>(document: Document, changes: Changes<Document>): Document {
  const removed = Object.keys(changes).filter((property) => changes[property] === null);
  return omit({ ...document, ...changes }, ...removed) as Document;
}

/** A client may send back a whole document with its changes in it. These are the changes. */
export function differences(current: JsonObject, edit: JsonObject): JsonObject {
  const isSame = (property: string): boolean =>
    JSON.stringify(edit[property]) === JSON.stringify(current[property] ?? null);
  return omit(edit, 'id', '@id', 'type', '@context', ...Object.keys(edit).filter(isSame));
}

/** As `patched`. New `content` without a new `source` would be rendered away again, so the old source goes. */
export function withText(current: JsonObject, changes: JsonObject): JsonObject {
  const isSourceStale =
    changes.content !== undefined &&
    isDeepStrictEqual(changes.source ?? current.source, current.source) &&
    changes.content !== current.content;
  return patched(current, isSourceStale ? { ...changes, source: null } : changes);
}

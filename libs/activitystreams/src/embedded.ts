import { BLIND_ADDRESSING } from './audience.js';
import { isList, isObject, type Json, type JsonObject, omit } from './json.js';
import { idOf } from './values.js';

/** Rewrites every object below a document's top level, outermost first. Contexts are left alone. */
function mapEmbedded(document: JsonObject, rewrite: (embedded: JsonObject) => JsonObject | string): JsonObject {
  const visit = (value: Json): Json => {
    if (isList(value)) return value.map(visit);
    if (!isObject(value)) return value;
    const rewritten = rewrite(value);
    return typeof rewritten === 'string' ? rewritten : mapEmbedded(rewritten, rewrite);
  };
  return Object.fromEntries(
    Object.entries(document).map(([key, value]) => [key, key === '@context' ? value : value && visit(value)]),
  );
}

export function withoutBlindRecipients(document: JsonObject): JsonObject {
  const strip = (node: JsonObject): JsonObject => omit(node, ...BLIND_ADDRESSING);
  return mapEmbedded(strip(document), strip);
}

/** Replaces embedded objects by their ids, so that a reader must fetch them from whoever speaks for them. */
export function unembed(document: JsonObject, isUntrusted: (id: string) => boolean): JsonObject {
  return mapEmbedded(document, (embedded) => {
    const id = idOf(embedded.id ?? embedded['@id']);
    return id !== undefined && isUntrusted(id) ? id : embedded;
  });
}

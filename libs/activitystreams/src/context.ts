import { isObject, type Json, type JsonObject, omit } from './json.js';
import { many, typesOf } from './values.js';
import { FORGEFED_TYPES } from './vocabulary.js';

export const ACTIVITYSTREAMS_CONTEXT = 'https://www.w3.org/ns/activitystreams';
export const FORGEFED_CONTEXT = 'https://forgefed.org/ns';

const KEY_CONTEXTS: readonly Json[] = [
  'https://w3id.org/security/v1',
  'https://www.w3.org/ns/did/v1',
  'https://w3id.org/security/multikey/v1',
  { manuallyApprovesFollowers: 'as:manuallyApprovesFollowers' },
];

function someNode(node: JsonObject, matches: (node: JsonObject) => boolean): boolean {
  const children = Object.values(node).flatMap(many).filter(isObject);
  return matches(node) || children.some((child) => someNode(child, matches));
}

/**
 * Gives a document the contexts that it needs and no others. Peers that process JSON-LD fail on a context that they
 * cannot load, so only documents with ForgeFed types name that one. Terms that the author defined inline are kept.
 */
export function withContext(document: JsonObject): JsonObject {
  const contexts = [
    ACTIVITYSTREAMS_CONTEXT,
    ...(someNode(document, (node) => 'publicKey' in node) ? KEY_CONTEXTS : []),
    ...(someNode(document, (node) => 'managedBy' in node || typesOf(node).some((type) => FORGEFED_TYPES.has(type)))
      ? [FORGEFED_CONTEXT]
      : []),
    ...many(document['@context']).filter(isObject),
  ];
  return { '@context': contexts.length > 1 ? contexts : ACTIVITYSTREAMS_CONTEXT, ...omit(document, '@context') };
}

import { carriesPatches, type JsonObject, readDocument } from '#activitystreams';
import { Problem, Settings, tooLarge } from '#platform';

export function sizeLimitOf(document: JsonObject, { env }: Settings): number {
  return Math.max(env.BELLOWS_MAX_DOCUMENT_BYTES, carriesPatches(document) ? env.BELLOWS_MAX_PATCH_BYTES : 0);
}

/** The most that is read of an activity before its kind is known. */
export const largestActivity = ({ env }: Settings): number =>
  Math.max(env.BELLOWS_MAX_DOCUMENT_BYTES, env.BELLOWS_MAX_PATCH_BYTES);

/** Reads a posted activity, and holds it to the limits for its kind. */
export function readPosted(body: Buffer, settings: Settings): JsonObject {
  const { BELLOWS_MAX_JSON_DEPTH: maxDepth, BELLOWS_MAX_DOCUMENT_BYTES: maxBytes } = settings.env;
  const document = readDocument(body, maxDepth);
  if (body.length > maxBytes && !(document.ok && carriesPatches(document.value))) throw tooLarge(maxBytes);
  if (!document.ok) throw new Problem(400, 'malformed-json', document.reason);
  return document.value;
}

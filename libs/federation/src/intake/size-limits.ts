import { carriesPatches, decodeText, type JsonObject, patchesIn, readDocument } from '#activitystreams';
import { Problem, type Settings, tooLarge } from '#platform';

const sizeOf = (value: unknown): number => Buffer.byteLength(JSON.stringify(value));

/** The most that is read of an activity before its kind is known. */
export const largestActivity = ({ env }: Settings): number =>
  Math.max(env.BELLOWS_MAX_DOCUMENT_BYTES, env.BELLOWS_MAX_PATCH_BYTES);

/** Only the text of patches may take an activity past the size of other documents. */
export function sizeLimitOf(document: JsonObject, settings: Settings): number {
  const patchBytes = patchesIn(document).reduce((sum, { content = '' }) => sum + sizeOf(content), 0);
  return Math.min(settings.env.BELLOWS_MAX_DOCUMENT_BYTES + patchBytes, largestActivity(settings));
}

/** Reads a posted activity, and holds it to the limits for its kind. */
export function readPosted(body: Buffer, settings: Settings): JsonObject {
  const { BELLOWS_MAX_JSON_DEPTH: maxDepth, BELLOWS_MAX_JSON_VALUES: maxValues } = settings.env;
  const { BELLOWS_MAX_DOCUMENT_BYTES: maxBytes } = settings.env;
  const isLarge = body.length > maxBytes;
  if (isLarge && !decodeText(body)?.includes('Patch"')) throw tooLarge(maxBytes);
  const document = readDocument(body, maxDepth, maxValues);
  if (!document.ok) throw isLarge ? tooLarge(maxBytes) : new Problem(400, 'malformed-json', document.reason);
  const { value } = document;
  if (isLarge && (!carriesPatches(value) || sizeOf(value) > sizeLimitOf(value, settings))) throw tooLarge(maxBytes);
  return value;
}

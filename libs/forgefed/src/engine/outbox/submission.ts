import type { Tenant } from '#accounts';
import {
  ACTIVITY_TYPES,
  addressees,
  ADDRESSING,
  asEscapedText,
  idOf,
  isList,
  isObject,
  itemIdIn,
  type JsonObject,
  many,
  omit,
  originOf,
  parseText,
  TITLED_TYPES,
  typeOf,
  unembed,
  withoutUndefined,
} from '#activitystreams';
import type { LocalActor } from '#federation';
import { Problem } from '#platform';
import { invalidActivity } from './outbox-handler.js';

/** The server alone says these. */
const RESERVED = ['id', '@id', '@type', 'proof', 'signature'];

/** Turns what a client posted into an activity whose shape the handlers can rely on. */
export function normalise(tenant: Tenant, author: LocalActor, posted: JsonObject): JsonObject & { type: string } {
  const postedType = typeOf(posted);
  if (postedType === undefined) throw invalidActivity('The activity has no "type".');
  // ActivityPub 6.2.1: an object by itself means a Create of it.
  const isActivity = ACTIVITY_TYPES.has(postedType) || posted.object !== undefined;
  const type = isActivity ? postedType : 'Create';
  if (!ACTIVITY_TYPES.has(type))
    throw invalidActivity(`"${type}" is not an ActivityStreams or ForgeFed activity type.`);
  const activity = isActivity ? posted : { '@context': posted['@context'], object: omit(posted, '@context') };
  if (many(activity.actor).some((actor) => idOf(actor) !== author.uri)) {
    throw new Problem(403, 'wrong-actor', `"actor" must be ${author.uri}, the owner of this outbox, or be left out.`);
  }
  if (isList(activity.object) && activity.object.length > 1)
    throw invalidActivity('"object" must be one object. Post one activity for each.');

  // Peers believe what this server embeds about its own ids, so a client may only refer to them.
  // The exception is the object itself: its handler checks or replaces that.
  const vetted = (node: JsonObject): JsonObject =>
    withAddressing(unembed(node, (id) => originOf(id) === tenant.origin));
  const [object] = many(activity.object);
  return {
    ...vetted(omit(activity, 'object', ...RESERVED)),
    type,
    object: isObject(object) ? vetted(withEscapedTitle(omit(object, 'proof'))) : object,
  };
}

function withAddressing(document: JsonObject): JsonObject {
  const addressing = ADDRESSING.flatMap((property) => {
    const ids = addressees(document, property);
    if (ids.length < many(document[property]).length || !ids.every(originOf)) {
      throw invalidActivity(
        `"${property}" must list the HTTP(S) ids of actors or collections. Look a handle up with WebFinger first.`,
      );
    }
    return ids.length > 0 ? [[property, ids] as const] : [];
  });
  return { ...omit(document, ...ADDRESSING), ...Object.fromEntries(addressing) };
}

/** A title is plain text. If it were taken for HTML, a `<T>` in it would be sanitised away. */
function withEscapedTitle(object: JsonObject): JsonObject {
  const isTitled = TITLED_TYPES.has(typeOf(object)) || itemIdIn(idOf(object)) !== undefined;
  return isTitled && typeof object.summary === 'string'
    ? { ...object, summary: asEscapedText(object.summary) }
    : object;
}

/** The `content`, `mediaType` and `source` of what a client wrote. */
export function requiredText(object: JsonObject): JsonObject {
  const text = parseText(object);
  if (!text.ok) throw invalidActivity(text.reason);
  return withoutUndefined(text.value);
}

import { type Audience, audienceOf } from './audience.js';
import { itemsIn } from './collection.js';
import { invalid, type JsonObject, type Parsed, parsed } from './json.js';
import { originOf, sameOrigin } from './uri.js';
import { idOf, many, objectOf } from './values.js';
import { typeOf } from './vocabulary.js';

export const DEFAULT_MAX_RECIPIENTS = 1000;

/** The parts of an activity that routing and rules need, beside the whole document. */
export interface Activity {
  /** Missing from transient activities, such as Forgejo's Like. */
  readonly id: string | undefined;
  readonly type: string;
  readonly actor: string;
  readonly objectId: string | undefined;
  /** The embedded object, unless it has an id on another origin, for which the actor cannot speak. */
  readonly object: JsonObject | undefined;
  readonly audience: Audience;
  readonly document: JsonObject;
}

export function parseActivity(document: JsonObject, maxRecipients = DEFAULT_MAX_RECIPIENTS): Parsed<Activity> {
  const type = typeOf(document);
  if (type === undefined) return invalid('The activity has no "type".');

  const actor = idOf(document.actor);
  if (actor === undefined || originOf(actor) === undefined) return invalid('"actor" must be an HTTP(S) URI.');
  if (many(document.actor).length > 1) return invalid('"actor" must name one actor.');

  const givenId = document.id ?? document['@id'] ?? '';
  const id = idOf(givenId);
  if (givenId !== '' && (id === undefined || !sameOrigin(id, actor))) {
    return invalid('"id" must be a URI on the same origin as "actor".');
  }

  const audience = audienceOf(document);
  if (audience.open.length + audience.blind.length > maxRecipients) {
    return invalid(`The activity lists more than ${maxRecipients} recipients.`);
  }

  const objectId = idOf(document.object);
  const object = objectId === undefined || sameOrigin(objectId, actor) ? objectOf(document.object) : undefined;
  return parsed({ id, type, actor, objectId, object, audience, document });
}

/** The patches that it offers or adds, for which a larger size is allowed. */
export function patchesIn({ object }: JsonObject): JsonObject[] {
  const collections = [object, ...many(objectOf(object)?.attachment).map((offer) => objectOf(offer)?.object)];
  return collections
    .flatMap(itemsIn)
    .map(objectOf)
    .filter((item): item is JsonObject => typeOf(item) === 'Patch');
}

export const carriesPatches = (document: JsonObject): boolean => patchesIn(document).length > 0;

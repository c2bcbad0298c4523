import type { Type } from '@nestjs/common';
import { idOf, itemIdIn, type JsonObject, objectOf } from '#activitystreams';
import { ExtensionPoint } from '../extension-point.js';
import { objectTypeOf } from '../routing/object-type.js';
import { NONE, type Route } from '../routing/router.js';
import type { OutboxHandler, Submission } from './outbox-handler.js';

/** `item` is an item of any Bellows, or one of its collections. */
type Place = 'item' | 'other' | typeof NONE;

/** What a route can ask of an activity that a client posts. */
export type OutboxTraits = Readonly<{
  activity: string;
  /** `new` is an embedded object without an id. */
  object: Place | 'new';
  /** If it answers or takes back an activity that is known here, that one's type. */
  objectType: string;
  /** What it adds to, takes from or replies to. */
  subject: Place;
}>;

export const OUTBOX_HANDLERS = new ExtensionPoint<OutboxHandler, readonly Route<OutboxTraits>[]>();

/** Makes a class the handler of the posted activities that fit any of these routes. */
export const OutboxRoute = (...routes: Route<OutboxTraits>[]): ((handler: Type<OutboxHandler>) => void) =>
  OUTBOX_HANDLERS.mark(routes);

export function outboxTraitsOf({ document, antecedent }: Submission): OutboxTraits {
  const object = idOf(document.object);
  return {
    activity: document.type,
    object: object === undefined && objectOf(document.object) ? 'new' : placeOf(object),
    objectType: antecedent?.type ?? objectTypeOf(document),
    subject: placeOf(subjectIn(document)),
  };
}

export function subjectIn({ type, object, target, origin }: JsonObject): string | undefined {
  if (type === 'Create' || type === 'Announce')
    return idOf(objectOf(object)?.context) ?? idOf(objectOf(object)?.inReplyTo);
  return idOf(type === 'Remove' ? (origin ?? target) : target);
}

const placeOf = (uri: string | undefined): Place => (uri === undefined ? NONE : itemIdIn(uri) ? 'item' : 'other');

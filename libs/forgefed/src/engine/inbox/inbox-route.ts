import type { Type } from '@nestjs/common';
import { type Activity, actorIdIn, idOf, objectOf } from '#activitystreams';
import { type ActorLink, linksTo } from '#federation';
import { ExtensionPoint } from '../extension-point.js';
import { objectTypeOf } from '../routing/object-type.js';
import { NONE, type Route } from '../routing/router.js';
import type { InboxHandler, Incoming } from './inbox-handler.js';

/** What a route can ask of a received activity. If it has an antecedent, the last four describe that. */
export type InboxTraits = Readonly<{
  activity: string;
  /** The type of the local actor that receives it. */
  recipient: string;
  /** The relation by which the recipient names the sender. */
  sender: ActorLink | typeof NONE;
  /** The type of the activity that it answers or takes back. `none` if that is not known here. */
  antecedent: string;
  /** `item` is the recipient's item itself, and `own` is any other id under the recipient's. */
  object: 'recipient' | 'item' | 'own' | 'sender' | 'other' | typeof NONE;
  objectType: string;
  /** The type of the recipient's item that it is about. */
  item: string;
  /** Whom it is offered to, or says that it comes from. */
  target: 'recipient' | 'other' | typeof NONE;
}>;

export const INBOX_HANDLERS = new ExtensionPoint<InboxHandler<unknown>, readonly Route<InboxTraits>[]>();

/** Makes a class the handler of the received activities that fit any of these routes. */
export const InboxRoute = (...routes: Route<InboxTraits>[]): ((handler: Type<InboxHandler<unknown>>) => void) =>
  INBOX_HANDLERS.mark(routes);

export function inboxTraitsOf(incoming: Incoming): InboxTraits {
  const { recipient, activity, antecedent, item } = incoming;
  const request = antecedent ?? activity;
  const target = targetOf(request);
  return {
    activity: activity.type,
    recipient: recipient.type,
    sender: linksTo(recipient, activity.actor)[0] ?? NONE,
    antecedent: antecedent?.type ?? NONE,
    object: placeOf(request.objectId, incoming),
    objectType: objectTypeOf(request.document),
    item: item?.type ?? NONE,
    target: target === undefined ? NONE : target === recipient.uri ? 'recipient' : 'other',
  };
}

function placeOf(uri: string | undefined, { recipient, activity, item }: Incoming): InboxTraits['object'] {
  if (uri === undefined) return NONE;
  if (uri === recipient.uri) return 'recipient';
  if (uri === item?.uri) return 'item';
  if (uri === activity.actor) return 'sender';
  return actorIdIn(uri) === recipient.uri ? 'own' : 'other';
}

/** Vervis offers a ticket with a Create, whose object has the tracker as its `context`. */
function targetOf({ type, document: { object, target, origin } }: Activity): string | undefined {
  return idOf(type === 'Create' ? (objectOf(object)?.context ?? target) : (target ?? origin));
}

import { type Activity, actorIdIn, recipientsOf } from '#activitystreams';
import type { Requirement } from '#forgefed/engine';
import { type DeletedItem, type Item, ticketAuthorOf } from '../items/item.js';

export const NOT_ITS_AUTHOR = 'Only its author can change a comment.';

/** What it takes to write or edit a comment on a ticket or a review thread. */
export function commentingOn(topic: Item | DeletedItem): Requirement {
  return { role: 'report', to: 'comment', item: { ...topic, author: ticketAuthorOf(topic) } };
}

/** A reply that names no ticket is a comment only if its author showed it to the world or to the tracker: it may be a direct message. */
export function isMeantFor(tracker: string, { audience }: Activity): boolean {
  return audience.isPublic || recipientsOf(audience).some((uri) => actorIdIn(uri) === tracker || uri === tracker);
}

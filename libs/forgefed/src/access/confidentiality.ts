import { type Audience, type JsonObject, objectOf, type Role } from '#activitystreams';
import type { ManagedObject } from '#forgefed/engine';
import { covers } from './roles.js';

/** The role that someone needs for what would otherwise take `usual`. A confidential ticket is for its author and the maintainers. */
export function roleOn(topic: ManagedObject | undefined, actor: string | undefined, usual: Role): Role {
  return topic?.isConfidential && topic.author !== actor && !covers(usual, 'maintain') ? 'maintain' : usual;
}

export const asksConfidence = ({ object }: JsonObject): boolean => objectOf(object)?.isConfidential === true;

export const isShownWidely = ({ isPublic, open, blind }: Audience): boolean =>
  isPublic || [...open, ...blind].some((uri) => uri.endsWith('/followers'));

export const NOT_FOR_ALL = 'That ticket is confidential, so nothing about it can address Public or followers.';

export const CONFIDENTIAL_TICKETS = 'confidentialTickets';

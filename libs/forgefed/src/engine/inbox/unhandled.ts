import { actorIdIn, idOf, itemIdIn, recipientsOf, RESOURCE_TYPES } from '#activitystreams';
import { applied, type Outcome, refused, rejected, type ResourceRequest } from './outcomes.js';

/** What a resource is asked to do, and so must answer even if it cannot. */
const REQUESTS = new Set('Add Apply Assign Delete Edit Invite Join Leave Move Offer Remove Resolve'.split(' '));

/** An inbox is also where people read their news, so whatever needs no action is simply listed. */
export function withoutHandler(request: ResourceRequest): Outcome {
  const { recipient, activity } = request;
  const subject = idOf(
    activity.type === 'Offer' ? activity.document.target : activity.type === 'Delete' ? activity.objectId : undefined,
  );
  const isAsked =
    RESOURCE_TYPES.has(recipient.type) &&
    REQUESTS.has(activity.type) &&
    recipientsOf(activity.audience).includes(recipient.uri) &&
    actorIdIn(subject ?? recipient.uri) === recipient.uri;
  if (!isAsked) return applied();
  return rejected(
    request,
    `This ${recipient.type} does not take ${itemIdIn(activity.objectId) ? 'such ' : ''}${activity.type} activities.`,
  );
}

/** For a recipient that takes nothing now. Whoever waits for an answer gets a Reject. */
export function turnedAway(request: ResourceRequest, reason: string): Outcome {
  const { type } = request.activity;
  const isAsked = REQUESTS.has(type) || ['Create', 'Follow', 'Like', 'Undo'].includes(type);
  return isAsked ? rejected(request, reason) : refused(reason);
}

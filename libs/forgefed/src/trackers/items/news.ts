import { idsOf, type JsonObject } from '#activitystreams';
import { followersOf, grantorsOf, type LocalActor, type Outgoing, tombstone } from '#federation';
import { applied, type Outcome, type ResourceRequest } from '../../engine/inbox/inbox-handler.js';
import type { Item } from './items.js';

/** Who hears of a change: the followers of the item's topic, of its manager, and of the repository that it came with. */
export function audienceOfItem(manager: LocalActor, { topicUri, isConfidential }: Item): string[] {
  return [...(isConfidential ? [] : grantorsOf(manager.uri)), topicUri].map((uri) => followersOf({ uri }));
}

/** An activity of the manager's own about an item. */
export function newsOf(manager: LocalActor, item: Item, document: Outgoing['document']): Outgoing {
  return {
    from: manager,
    document: { cc: audienceOfItem(manager, item), context: item.topicUri, ...document },
    isPublic: !item.isConfidential,
  };
}

export const deletionOf = (manager: LocalActor, item: Item): Outgoing =>
  newsOf(manager, item, { type: 'Delete', object: tombstone(item.uri, item.type) });

/** Followers get the request and then its Accept, which shows them that it took effect. */
export function acceptedOpenly(
  request: ResourceRequest,
  item: Item,
  properties: JsonObject = {},
  ...more: Outgoing[]
): Outcome {
  const { recipient, activity } = request;
  const to = [...new Set([activity.actor, ...idsOf(properties.to)])];
  const accept = activity.id && newsOf(recipient, item, { type: 'Accept', object: activity.id, ...properties, to });
  return { ...applied(...(accept ? [accept] : []), ...more), topic: item };
}

import { Injectable } from '@nestjs/common';
import { grantorsOf, idsOf, type JsonObject } from '#activitystreams';
import { followersOf, Forwarding, type LocalActor, type Outgoing, tombstone } from '#federation';
import { applied, Lists, type Outcome, type ResourceRequest } from '#forgefed/engine';
import type { Transaction } from '#store';
import { ConfidentialReaders } from './confidential-readers.js';
import type { ItemRecord } from './item.js';

/** Who hears of a change: the followers of the item's topic, of its manager, and of the repository that it came with. */
function audienceOfItem(manager: LocalActor, { topicUri, isConfidential }: ItemRecord): string[] {
  return [...(isConfidential ? [] : grantorsOf(manager.uri)), topicUri].map((uri) => followersOf({ uri }));
}

/** An activity of the manager's own about an item. */
export function newsOf(manager: LocalActor, item: ItemRecord, document: Outgoing['document']): Outgoing {
  return {
    from: manager,
    document: { cc: audienceOfItem(manager, item), context: item.topicUri, ...document },
    isPublic: !item.isConfidential,
  };
}

export const deletionOf = (manager: LocalActor, item: ItemRecord): Outgoing =>
  newsOf(manager, item, { type: 'Delete', object: tombstone(item.uri, item.type) });

/** Shows an item's followers the requests that have taken effect on it. */
@Injectable()
export class ItemNews {
  constructor(
    private readonly forwarding: Forwarding,
    private readonly lists: Lists,
    private readonly readers: ConfidentialReaders,
  ) {}

  /** Forwards the request, and lists it in the topic's history. */
  async passOn(
    transaction: Transaction,
    { recipient, activity, rowId }: ResourceRequest,
    item: ItemRecord,
  ): Promise<void> {
    await this.readers.refresh(transaction, recipient, item);
    await this.forwarding.toFollowers(transaction, recipient, rowId, audienceOfItem(recipient, item));
    if (activity.id)
      await this.lists.add(transaction, recipient, `${item.topicUri}/history`, activity.id, recipient.uri);
  }

  /** Followers get the request and then its Accept, which shows them that it took effect. */
  async accepted(
    transaction: Transaction,
    request: ResourceRequest,
    item: ItemRecord,
    properties: JsonObject = {},
    ...more: Outgoing[]
  ): Promise<Outcome> {
    const { recipient, activity } = request;
    await this.passOn(transaction, request, item);
    const to = [...new Set([activity.actor, ...idsOf(properties.to)])];
    const accept = activity.id && newsOf(recipient, item, { type: 'Accept', object: activity.id, ...properties, to });
    return applied(...(accept ? [accept] : []), ...more);
  }
}

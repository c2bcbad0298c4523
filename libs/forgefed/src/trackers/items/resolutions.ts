import { Injectable } from '@nestjs/common';
import type { JsonObject } from '#activitystreams';
import type { Transaction } from '#store';
import { accepted, type Outcome, rejected, type ResourceRequest } from '../../engine/inbox/inbox-handler.js';
import { Upstreams } from '../../resources/repositories/upstreams.js';
import { type Item, Items } from './items.js';
import { acceptedOpenly } from './news.js';

@Injectable()
export class Resolutions {
  constructor(
    private readonly items: Items,
    private readonly upstreams: Upstreams,
  ) {}

  /** Grants a request to close, merge or reopen. A merge request watches its branch only while it is open. */
  async set(
    transaction: Transaction,
    request: ResourceRequest,
    item: Item,
    state: Item['state'],
    changes: JsonObject = {},
  ): Promise<Outcome> {
    const { tenant, recipient, activity } = request;
    if (item.state === 'merged') return rejected(request, 'That merge request has been merged.');
    if (item.state === state) return accepted(request);
    const resolution =
      state === 'open'
        ? { resolvedBy: null, resolved: null }
        : { resolvedBy: activity.actor, resolved: new Date().toISOString() };
    await this.items.update(transaction, item, { ...resolution, ...changes }, state);
    const following = await (state === 'open'
      ? this.upstreams.watchOrigin(transaction, tenant, recipient, item)
      : this.upstreams.unwatch(transaction, recipient, item.uri));
    return acceptedOpenly(request, item, {}, ...following);
  }
}

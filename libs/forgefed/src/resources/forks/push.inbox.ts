import { Injectable } from '@nestjs/common';
import { idOf, sameOrigin, typeOf } from '#activitystreams';
import type { Transaction } from '#store';
import { applied, type InboxHandler, type Incoming, type Outcome } from '../../engine/inbox/inbox-handler.js';
import { Upstreams } from '../repositories/upstreams.js';

/** A mirror or a tracker hears that a repository which it follows has moved. The fetch decides what changed, not the Push. */
@Injectable()
export class PushInboxHandler implements InboxHandler {
  readonly route = {
    activities: ['Push', 'Delete'],
    recipients: ['Repository', 'PatchTracker'],
    when: ({ activity }: Incoming): boolean => activity.type === 'Push' || typeOf(activity.object) === 'Branch',
  };

  constructor(private readonly upstreams: Upstreams) {}

  async apply(
    transaction: Transaction,
    { tenant, recipient, activity: { actor, document } }: Incoming,
  ): Promise<Outcome> {
    // An older form has the pusher as its actor. It is only a hint, so it need not be the repository's word.
    const repository = idOf(document.context) ?? actor;
    await this.upstreams.moved(transaction, tenant, sameOrigin(repository, actor) ? repository : actor, recipient);
    return applied();
  }
}

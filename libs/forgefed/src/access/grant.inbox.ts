import { Injectable } from '@nestjs/common';
import { dateOf, idOf, sameOrigin, termOf } from '#activitystreams';
import type { Transaction } from '#store';
import { applied, type InboxHandler, type Incoming, type Outcome } from '../rules/inbox-handler.js';
import { HeldGrants } from './held-grants.js';
import { isRole } from './roles.js';

@Injectable()
export class GrantInboxHandler implements InboxHandler {
  readonly route = { activities: ['Grant'], recipients: ['Person'] };

  constructor(private readonly held: HeldGrants) {}

  async apply(
    transaction: Transaction,
    { tenant, recipient, uri, activity: { actor, document } }: Incoming,
  ): Promise<Outcome> {
    const [resource, role] = [idOf(document.context), termOf(document.object)];
    // A stranger's Grant for someone else's resource must not displace the real one as the best held.
    const isFromManager =
      resource !== undefined && (tenant.owns(resource) ? resource === actor : sameOrigin(resource, actor));
    if (isFromManager && isRole(role) && idOf(document.target) === recipient.uri) {
      await this.held.keep(transaction, recipient, { uri, resource, role, endsAt: dateOf(document.endTime) });
    }
    return applied();
  }
}

import { PUBLIC } from '#activitystreams';
import { ObjectStore } from '#federation';
import { Managers } from '#forgefed/access';
import {
  addressedTo,
  hasAudience,
  MAGNET,
  type OutboxHandler,
  OutboxRoute,
  type Plan,
  requiredId,
  type Submission,
} from '#forgefed/engine';
import { Problem } from '#platform';
import { Reactions } from './reactions.js';

@OutboxRoute({ activity: 'Like' }, { activity: 'Announce', unless: { objectType: [MAGNET, 'Review'] } })
export class ReactionOutboxHandler implements OutboxHandler {
  constructor(
    private readonly managers: Managers,
    private readonly objects: ObjectStore,
    private readonly reactions: Reactions,
  ) {}

  async plan({ tenant, author, document, fetchContext }: Submission): Promise<Plan> {
    const given = requiredId(document, 'object');
    const { manager, object } = await this.managers.require(fetchContext, given);
    const type = document.type === 'Announce' ? 'Announce' : 'Like';
    if (type === 'Announce' && (await this.objects.find(tenant, object))?.isPublic === false) {
      throw new Problem(403, 'not-public', 'Only a public object can be announced.');
    }
    const audience = type === 'Announce' && !hasAudience(document) ? { to: [PUBLIC] } : {};
    return {
      document: addressedTo({ ...document, ...audience, object }, [manager], type === 'Like' ? 'to' : 'cc'),
      resource: manager,
      // Nobody is sent their own activities, so a reaction to one's own object is counted here.
      apply: async (transaction, { rowId }) => {
        if (manager === author.uri)
          await this.reactions.add(transaction, tenant, { type, actor: author.uri, objectId: object }, rowId);
      },
    };
  }
}

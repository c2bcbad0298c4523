import { OPEN_ADDRESSING } from '#activitystreams';
import { Managers } from '#forgefed/access';
import {
  addressedTo,
  type OutboxHandler,
  OutboxRoute,
  ownAntecedent,
  type Plan,
  requiredId,
  type Submission,
} from '#forgefed/engine';
import { REACTIONS, Reactions } from './reactions.js';

@OutboxRoute({ activity: 'Undo', objectType: REACTIONS })
export class UndoReactionOutboxHandler implements OutboxHandler {
  constructor(
    private readonly managers: Managers,
    private readonly reactions: Reactions,
  ) {}

  async plan(submission: Submission): Promise<Plan> {
    const { tenant, author, document, fetchContext } = submission;
    const { id, type, document: reaction } = ownAntecedent(submission);
    const object = requiredId(reaction, 'object');
    const audience = Object.fromEntries(
      OPEN_ADDRESSING.map((property) => [property, reaction[property] ?? document[property]]),
    );
    // Its own audience has the object's manager, unless the client described it instead of giving its id.
    const found = await this.managers.find(fetchContext, object);
    return {
      document: addressedTo(
        { ...document, ...audience, object: { id, type, actor: author.uri, object } },
        found.ok ? [found.manager] : [],
      ),
      apply: async (transaction) => {
        if (found.ok && found.manager === author.uri)
          await this.reactions.remove(transaction, tenant, object, type, author.uri);
      },
    };
  }
}

import { originOf } from '#activitystreams';
import { Followers, LocalActors, PeerRules } from '#federation';
import {
  addressedTo,
  invalidActivity,
  type OutboxHandler,
  OutboxRoute,
  ownAntecedent,
  type Plan,
  requiredId,
  type Submission,
} from '#forgefed/engine';

/** A report goes to the moderators of the reporter's own tenant, and elsewhere only if the client addresses it. */
@OutboxRoute({ activity: 'Flag' })
export class FlagOutboxHandler implements OutboxHandler {
  constructor(private readonly actors: LocalActors) {}

  async plan({ tenant, document }: Submission): Promise<Plan> {
    return {
      document: addressedTo({ ...document, object: requiredId(document, 'object') }, [
        (await this.actors.instanceActor(tenant)).uri,
      ]),
    };
  }
}

/** A Block and its Undo go to nobody, as ActivityPub asks. */
@OutboxRoute({ activity: 'Block' }, { activity: 'Undo', objectType: 'Block' })
export class BlockOutboxHandler implements OutboxHandler {
  constructor(
    private readonly rules: PeerRules,
    private readonly followers: Followers,
  ) {}

  plan(submission: Submission): Promise<Plan> {
    const { author, document } = submission;
    const isBlock = document.type === 'Block';
    const object = requiredId(isBlock ? document : ownAntecedent(submission).document, 'object');
    if (!originOf(object) || object === author.uri) throw invalidActivity('"object" must be the id of another actor.');
    return Promise.resolve({
      document: { type: document.type, object: isBlock ? object : { type: 'Block', object } },
      apply: async (transaction) => {
        await this.rules.setPersonal(transaction, author, object, isBlock);
        if (isBlock) await this.followers.remove(transaction, author, object);
      },
    });
  }
}

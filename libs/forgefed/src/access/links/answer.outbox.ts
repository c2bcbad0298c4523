import { addressedTo, type OutboxHandler, OutboxRoute, type Plan, requiredId, type Submission } from '#forgefed/engine';
import { unknownObject } from '../addressing/managers.js';
import { Invitations } from '../collaborators/invitations.js';
import { TieCollections } from '../ties/tie-collections.js';

/** Sends a person's answer to an Invite, Join or Add to the resource that waits for it. */
@OutboxRoute({ activity: ['Accept', 'Reject'], objectType: ['Invite', 'Join', 'Add'] })
export class TieAnswerOutboxHandler implements OutboxHandler {
  constructor(
    private readonly collections: TieCollections,
    private readonly invitations: Invitations,
  ) {}

  async plan({ author, document, antecedent, fetchContext }: Submission): Promise<Plan> {
    if (antecedent?.id === undefined)
      throw unknownObject('"object" must be the id of a request that you have been sent.');
    const { id, type, actor, audience } = antecedent;
    const found = await this.collections.ownerOf(
      fetchContext,
      requiredId(antecedent.document, type === 'Join' ? 'object' : 'target'),
      audience.open,
    );
    if (!found.ok) throw unknownObject(found.reason);
    // An Add, or the Invite of a tracker, is answered for its object. The owner of its target has agreed already.
    const isForOther =
      type === 'Add' || (type === 'Invite' && antecedent.objectId !== author.uri && document.type === 'Accept');
    const resource = isForOther ? requiredId(antecedent.document, 'object') : found.owner;
    const isInvitee = type === 'Invite' && antecedent.objectId === author.uri;
    return {
      document: addressedTo(
        addressedTo({ ...document, object: id }, [resource]),
        [...(isForOther && type === 'Invite' ? [] : [found.owner]), actor].filter((uri) => uri !== author.uri),
        'cc',
      ),
      resource: isInvitee ? undefined : resource,
      apply: async (transaction) => {
        if (isInvitee) await this.invitations.close(transaction, author, id);
      },
    };
  }
}

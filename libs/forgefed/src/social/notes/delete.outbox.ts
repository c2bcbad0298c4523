import { idOf } from '#activitystreams';
import { ObjectStore, tombstone } from '#federation';
import { MAGNET, type OutboxHandler, OutboxRoute, type Plan, requiredId, type Submission } from '#forgefed/engine';
import { EditRequests, SshKeys } from '#forgefed/resources';
import { audienceOfChange, OwnObjects } from './own-objects.js';

@OutboxRoute({ activity: 'Delete', unless: { objectType: MAGNET } })
export class DeleteOutboxHandler implements OutboxHandler {
  constructor(
    private readonly objects: ObjectStore,
    private readonly ownObjects: OwnObjects,
    private readonly sshKeys: SshKeys,
    private readonly requests: EditRequests,
  ) {}

  async plan(submission: Submission): Promise<Plan> {
    const { tenant, author, document } = submission;
    const uri = requiredId(document, 'object');
    const current = await this.ownObjects.find(submission, uri);
    if (!current) return this.requests.plan(submission);
    return {
      document: { ...document, ...audienceOfChange(current), object: tombstone(uri, current.type) },
      resource: idOf(current.document.trackedBy),
      apply: async (transaction) => {
        await this.objects.bury(transaction, tenant, uri, author.uri);
        if (current.type === 'SshPublicKey') await this.sshKeys.remove(transaction, author, uri);
      },
    };
  }
}

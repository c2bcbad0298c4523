import { Injectable } from '@nestjs/common';
import { idOf } from '#activitystreams';
import { ObjectStore, tombstone } from '#federation';
import { type OutboxHandler, type Plan, requiredId, type Submission } from '../../engine/outbox/outbox-handler.js';
import { EditOutboxHandler } from '../../resources/settings/edit.outbox.js';
import { SshKeys } from '../../resources/ssh/ssh-keys.js';
import { audienceOfChange, OwnObjects } from './own-objects.js';

@Injectable()
export class DeleteOutboxHandler implements OutboxHandler {
  readonly route = { activities: ['Delete'] };

  constructor(
    private readonly objects: ObjectStore,
    private readonly ownObjects: OwnObjects,
    private readonly sshKeys: SshKeys,
    private readonly requests: EditOutboxHandler,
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

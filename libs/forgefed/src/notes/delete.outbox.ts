import { Injectable } from '@nestjs/common';
import { ObjectStore, tombstone } from '#federation';
import { EditOutboxHandler } from '../resources/edit.outbox.js';
import { type OutboxHandler, type Plan, requiredId, type Submission } from '../rules/outbox-handler.js';
import { audienceOfChange, OwnObjects } from './own-objects.js';

@Injectable()
export class DeleteOutboxHandler implements OutboxHandler {
  readonly route = { activities: ['Delete'] };

  constructor(
    private readonly objects: ObjectStore,
    private readonly ownObjects: OwnObjects,
    private readonly requests: EditOutboxHandler,
  ) {}

  async plan(submission: Submission): Promise<Plan> {
    const { tenant, author, document } = submission;
    const uri = requiredId(document, 'object');
    const current = await this.ownObjects.find(submission, uri);
    if (!current) return this.requests.plan(submission);
    return {
      document: { ...document, ...audienceOfChange(current), object: tombstone(uri, current.type) },
      apply: (transaction) => this.objects.bury(transaction, tenant, uri, author.uri),
    };
  }
}

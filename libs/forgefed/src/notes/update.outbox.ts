import { Injectable } from '@nestjs/common';
import { ADDRESSING, objectOf, omit } from '#activitystreams';
import { ObjectStore } from '#federation';
import { ProfileEditor } from '../people/profile-editor.js';
import { EditOutboxHandler } from '../resources/edit.outbox.js';
import {
  invalidActivity,
  type OutboxHandler,
  patched,
  type Plan,
  requiredId,
  StalePlan,
  type Submission,
} from '../rules/outbox-handler.js';
import { audienceOfChange, OwnObjects, SERVER_PROPERTIES } from './own-objects.js';

/** A client sends only what changes (ActivityPub 6.3.1). Recipients are sent the whole new state. */
@Injectable()
export class UpdateOutboxHandler implements OutboxHandler {
  readonly route = { activities: ['Update'] };

  constructor(
    private readonly objects: ObjectStore,
    private readonly ownObjects: OwnObjects,
    private readonly profiles: ProfileEditor,
    private readonly requests: EditOutboxHandler,
  ) {}

  async plan(submission: Submission): Promise<Plan> {
    const { tenant, author, document } = submission;
    const uri = requiredId(document, 'object');
    const changes = objectOf(document.object);
    if (!changes) throw invalidActivity('"object" must be an object with an "id" and the properties to change.');
    if (uri === author.uri) return this.profiles.plan(submission, changes);
    const current = await this.ownObjects.find(submission, uri);
    if (!current) return this.requests.plan(submission);

    const allowed = omit(changes, 'type', ...SERVER_PROPERTIES, ...ADDRESSING);
    const object = { ...patched(current.document, allowed), updated: new Date().toISOString() };
    return {
      document: { ...document, ...audienceOfChange(current), object },
      apply: async (transaction, { rowId }) => {
        const latest = await this.objects.find(tenant, uri, transaction);
        if (latest?.version !== current.version || latest.isDeleted) throw new StalePlan();
        await this.objects.put(transaction, tenant, { ...current, document: object, version: rowId });
      },
    };
  }
}

import { ADDRESSING, differences, idOf, objectOf, omit, withText } from '#activitystreams';
import { ObjectStore } from '#federation';
import {
  invalidActivity,
  type OutboxHandler,
  OutboxRoute,
  type Plan,
  requiredId,
  StalePlan,
  type Submission,
} from '#forgefed/engine';
import { EditRequests, Lookup, ProfileEditor } from '#forgefed/resources';
import { Problem } from '#platform';
import { audienceOfChange, OwnObjects, SERVER_PROPERTIES, withRenderedSource } from './own-objects.js';

/** A client sends only what changes (ActivityPub 6.3.1). Recipients are sent the whole new state. */
@OutboxRoute({ activity: ['Update', 'Edit'] })
export class UpdateOutboxHandler implements OutboxHandler {
  constructor(
    private readonly objects: ObjectStore,
    private readonly ownObjects: OwnObjects,
    private readonly lookup: Lookup,
    private readonly profiles: ProfileEditor,
    private readonly requests: EditRequests,
  ) {}

  async plan(submission: Submission): Promise<Plan> {
    const { tenant, author, document } = submission;
    const uri = requiredId(document, 'object');
    const changes = objectOf(document.object);
    if (!changes) throw invalidActivity('"object" must be an object with an "id" and the properties to change.');
    if (uri === author.uri && document.type === 'Update') return this.profiles.plan(submission, changes);
    const current = await this.ownObjects.find(submission, uri);
    if (!current) return this.requests.plan(submission);

    const tracker = idOf(current.document.trackedBy);
    if (tracker !== undefined && current.isPublic && !(await this.lookup.isPublic(tenant, tracker)))
      throw new Problem(
        403,
        'not-public',
        'This comment is public, and its ticket no longer is. Delete it, and write a new one.',
      );
    const allowed = omit(changes, 'type', ...SERVER_PROPERTIES, ...ADDRESSING);
    if (current.type === 'SshPublicKey' && Object.keys(differences(current.document, omit(allowed, 'name'))).length > 0)
      throw invalidActivity('Only the "name" of a key can change. Delete it, and add the new one.');
    const object = { ...withRenderedSource(withText(current.document, allowed)), updated: new Date().toISOString() };
    return {
      document: { ...document, type: 'Update', ...audienceOfChange(current), object },
      resource: tracker,
      isPublic: current.isPublic,
      apply: async (transaction, { rowId }) => {
        const latest = await this.objects.find(tenant, uri, transaction);
        if (latest?.version !== current.version || latest.isDeleted) throw new StalePlan();
        await this.objects.put(transaction, tenant, { ...current, document: object, version: rowId });
      },
    };
  }
}

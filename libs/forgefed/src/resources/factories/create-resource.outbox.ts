import { idOf, objectOf, omit, RESOURCE_TYPES, typeOf } from '#activitystreams';
import { LocalActors } from '#federation';
import { HeldGrants } from '#forgefed/access';
import {
  addressedTo,
  invalidActivity,
  type OutboxHandler,
  OutboxRoute,
  type Plan,
  type Submission,
} from '#forgefed/engine';

/** A resource is made by a Factory, so its Create is a request to one. */
@OutboxRoute({ activity: 'Create', objectType: [...RESOURCE_TYPES] })
export class CreateResourceOutboxHandler implements OutboxHandler {
  constructor(
    private readonly actors: LocalActors,
    private readonly held: HeldGrants,
  ) {}

  async plan(submission: Submission): Promise<Plan> {
    const { document } = submission;
    const object = omit(objectOf(document.object) ?? {}, 'id', '@id');
    const origin = idOf(document.origin) ?? (await this.makerOf(submission, typeOf(object) ?? ''));
    if (origin === undefined) throw invalidActivity('This server has no resident Factory. Name one as "origin".');
    // The Create names and describes the resource, so for a private one it goes to the Factory alone.
    const request = object.visibility === 'private' ? omit(document, 'to', 'cc', 'bto', 'bcc', 'audience') : document;
    return { document: addressedTo({ ...request, type: 'Create', object, origin }, [origin]), resource: origin };
  }

  /** The first resident Factory that the author can use for this type. Failing that, one that will say why not. */
  private async makerOf({ tenant, author }: Submission, type: string): Promise<string | undefined> {
    if (type === 'Factory') return (await this.actors.instanceActor(tenant)).uri;
    const residents = await this.actors.inOffice(tenant, 'resident');
    for (const { uri, profile } of residents) {
      const offersIt = profile.isArchived !== true && profile.availableActorTypes?.includes(type);
      if (offersIt && (await this.held.best(author, uri))) return uri;
    }
    return residents[0]?.uri;
  }
}

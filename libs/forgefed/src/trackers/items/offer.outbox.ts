import { audienceOf, idOf, idsOf, type JsonObject, objectOf, omit, typeOf, typesOf } from '#activitystreams';
import type { FetchContext } from '#federation';
import {
  asksConfidence,
  CONFIDENTIAL_TICKETS,
  isShownWidely,
  Managers,
  NOT_FOR_ALL,
  required,
  unknownObject,
} from '#forgefed/access';
import {
  addressedTo,
  type OutboxHandler,
  OutboxRoute,
  type Plan,
  requiredId,
  requiredText,
  type Submission,
} from '#forgefed/engine';
import { Lookup } from '#forgefed/resources';
import { Problem } from '#platform';
import { attachedOffers } from './embedded-lists.js';

/** An Offer of something for a resource to host. Vervis's `Create{Ticket}` is sent as one. */
@OutboxRoute({
  activity: ['Offer', 'Create'],
  objectType: ['Ticket', 'TicketDependency', 'Review', 'Milestone', 'Release', 'Enum', 'Field'],
})
export class OfferOutboxHandler implements OutboxHandler {
  constructor(
    private readonly managers: Managers,
    private readonly lookup: Lookup,
  ) {}

  async plan({ author, document, fetchContext }: Submission): Promise<Plan> {
    const given = omit(objectOf(document.object) ?? {}, 'id', '@id');
    const type = typeOf(given);
    const named = idOf(document.target) ?? idOf(given.context) ?? idOf(given.subject) ?? requiredId(document, 'target');
    const { manager } = await this.managers.require(fetchContext, named);
    const target =
      type === 'Ticket' || type === 'Release' ? await this.trackerOf(fetchContext, manager, given) : manager;
    if (asksConfidence(document)) await this.requireConfidence(fetchContext, target, document);
    const dependency =
      type === 'TicketDependency' ? await this.managers.require(fetchContext, requiredId(given, 'object')) : undefined;
    const object = {
      ...given,
      ...requiredText(given),
      ...(type === 'Ticket' && { context: target }),
      attributedTo: author.uri,
    };
    // The other tracker hears of a dependency from the Accept, which a private tracker does not send it.
    return {
      document: addressedTo(
        {
          ...document,
          type: 'Offer',
          object: dependency ? { ...object, relationship: 'dependsOn', object: dependency.object } : object,
          target,
        },
        [target],
      ),
      resource: target,
    };
  }

  /** A tracker that knows nothing of confidential tickets would publish one. */
  private async requireConfidence(fetchContext: FetchContext, tracker: string, offer: JsonObject): Promise<void> {
    if (isShownWidely(audienceOf(offer))) throw new Problem(403, 'not-public', NOT_FOR_ALL);
    if (!required(await this.lookup.find(fetchContext, tracker)).document[CONFIDENTIAL_TICKETS])
      throw unknownObject(`${tracker} takes no confidential tickets.`);
  }

  /** A ticket or a release may be aimed at a repository. Its tracker counts only if each names the other. */
  private async trackerOf(fetchContext: FetchContext, subject: string, offered: JsonObject): Promise<string> {
    const [forward, back, kind] =
      typeOf(offered) === 'Release'
        ? ['releasesTrackedBy', 'tracksReleasesFor', 'ReleaseTracker']
        : attachedOffers(offered).length > 0
          ? ['sendPatchesTo', 'tracksPatchesFor', 'PatchTracker']
          : ['ticketsTrackedBy', 'tracksTicketsFor', 'TicketTracker'];
    const { document } = required(await this.lookup.find(fetchContext, subject));
    if (typesOf(document).some((type) => type.endsWith('Tracker'))) return subject;
    const tracker = idOf(document[forward]);
    if (tracker === undefined) throw unknownObject(`${subject} has no ${kind}.`);
    if (
      tracker === subject ||
      idsOf(required(await this.lookup.find(fetchContext, tracker)).document[back]).includes(subject)
    )
      return tracker;
    throw unknownObject(`${subject} names ${tracker} as its ${kind}, but that does not name it in return.`);
  }
}

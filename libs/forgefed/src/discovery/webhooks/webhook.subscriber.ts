import type { JsonObject } from '#activitystreams';
import { EVENT_TYPES, type EventType, EventWebhooks, LocalActors, ObjectStore } from '#federation';
import { type DomainEvent, type EventContext, type EventSubscriber, SubscribesToEvents } from '#forgefed/engine';
import { Items } from '#forgefed/trackers';
import { homeOf } from '../home.js';
import { commentPayload, itemPayload, pushPayload, resourcePayload } from './payloads.js';

type PublicEvent = DomainEvent<EventType>;

const isPublic = (event: DomainEvent): event is PublicEvent => EVENT_TYPES.some((type) => type === event.type);

/** Puts what happens to a tenant's resources in the form that its event webhooks get. */
@SubscribesToEvents
export class WebhookSubscriber implements EventSubscriber {
  constructor(
    private readonly webhooks: EventWebhooks,
    private readonly actors: LocalActors,
    private readonly items: Items,
    private readonly objects: ObjectStore,
  ) {}

  async handle(context: EventContext, event: DomainEvent): Promise<void> {
    const { transaction, tenant } = context;
    const { cause } = event;
    if (!cause || !isPublic(event) || !(await this.webhooks.anyTakes(transaction, tenant, event.type))) return;
    const subject = await this.subjectOf(context, event);
    if (!subject) return;
    const resource = resourcePayload(await homeOf(this.actors, context));
    await this.webhooks.emit(transaction, tenant, event, {
      activity: cause.activity,
      actor: cause.actor,
      resource,
      ...subject,
    });
  }

  /** Undefined for a comment that has been deleted since, of which only the deletion is told. */
  private async subjectOf({ transaction, tenant }: EventContext, event: PublicEvent): Promise<JsonObject | undefined> {
    const item = async (uri: string): Promise<JsonObject> => itemPayload(await this.items.get(transaction, uri));
    if (event.type === 'follow.created' || event.type === 'star.created') return {};
    if (event.type === 'repository.pushed') return { push: pushPayload(event.details) };

    const { type, details } = event;
    if ('topicUri' in details) {
      const ticket = await item((await this.items.get(transaction, details.topicUri)).topicUri);
      if (type === 'comment.deleted') return { ticket, comment: { id: details.uri } };
      // Held, so that the removal of its author comes either before this or after the event is stored.
      const note = await this.objects.findAndHold(transaction, tenant, details.uri);
      return note && !note.isDeleted ? { ticket, comment: commentPayload(note.document) } : undefined;
    }
    return {
      [type.startsWith('release.') ? 'release' : 'ticket']: await item(details.uri),
      version: 'version' in details ? await item(details.version) : undefined,
      review: 'review' in details ? await item(details.review) : undefined,
    };
  }
}

import { Inject, Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import {
  type Activity,
  audienceOf,
  idOf,
  type JsonObject,
  objectOf,
  parseActivity,
  recipientsOf,
  typeOf,
  withSafeHtml,
} from '#activitystreams';
import { ActivityStore, followersOf, type LocalActor, LocalActors, mintId, Outbox, sizeLimitOf } from '#federation';
import { Problem, Settings } from '#platform';
import { Database, type Transaction } from '#store';
import { HeldGrants } from '../../access/grants/held-grants.js';
import { RelayOutboxHandler } from '../../access/lookup/relay.outbox.js';
import { magnetsIn, MAX_SEALED_REFERENCES, SealedReferences } from '../../social/sealed/sealed-references.js';
import { Confidants } from '../../trackers/tickets/confidants.js';
import { Registry } from '../routing/router.js';
import { addressedTo, invalidActivity, type OutboxHandler, StalePlan, type Submission } from './outbox-handler.js';
import { normalise } from './submission.js';

export const OUTBOX_HANDLERS = Symbol('outbox handlers');

/** Room in a peer's size limit for what is added on the way out. */
const ENVELOPE_BYTES = 1024;
const MAX_PLANS = 10;

/**
 * Publishes what a person's client posts. The author's side takes effect before the answer, so a client hears of its
 * mistakes and can read what it wrote. The recipients' side is left to their inboxes, as for any other sender.
 */
@Injectable()
export class ClientOutbox {
  private readonly registry: Registry<Submission, OutboxHandler>;

  constructor(
    @Inject(OUTBOX_HANDLERS) handlers: OutboxHandler[],
    private readonly relay: RelayOutboxHandler,
    private readonly database: Database,
    private readonly actors: LocalActors,
    private readonly activities: ActivityStore,
    private readonly grants: HeldGrants,
    private readonly outbox: Outbox,
    private readonly sealedReferences: SealedReferences,
    private readonly confidants: Confidants,
    private readonly settings: Settings,
  ) {
    this.registry = new Registry(handlers);
  }

  /** Returns the new activity's id once it is stored. */
  async post(tenant: Tenant, author: LocalActor, posted: JsonObject): Promise<string> {
    for (let attempt = 0; attempt < MAX_PLANS; attempt++) {
      try {
        return await this.planAndPublish(tenant, author, posted);
      } catch (error) {
        if (!(error instanceof StalePlan)) throw error;
      }
    }
    throw new Problem(409, 'conflict', 'Its object kept changing meanwhile, so nothing was published. Post it again.');
  }

  private async planAndPublish(tenant: Tenant, author: LocalActor, posted: JsonObject): Promise<string> {
    const document = normalise(tenant, author, posted);
    const { type } = document;
    const id = mintId(tenant, 'activities');
    const antecedent = await this.antecedentOf(tenant, author, document);
    const submission = { tenant, author, id, document, antecedent, fetchContext: { tenant, reader: author } };
    const handler =
      this.registry.find(type, antecedent?.type ?? typeOf(objectOf(document.object)), undefined, submission) ??
      this.relay;
    const plan = await handler.plan(submission);

    const capability = idOf(document.capability) ?? (plan.resource && (await this.grants.best(author, plan.resource)));
    // Public is not an inbox. Those who would expect to hear of it are the followers.
    const addressed = audienceOf(plan.document).isPublic
      ? addressedTo(plan.document, [followersOf(author)], 'cc')
      : plan.document;
    const finished = { ...withSafeHtml(addressed), id, type: typeOf(addressed) ?? type, actor: author.uri, capability };
    const activity = this.withinLimits(finished);
    await this.confidants.requireDiscretion(submission.fetchContext, activity);
    const abroad = recipientsOf(activity.audience).find((uri) => !tenant.owns(uri));
    if (abroad && !tenant.isFederated)
      throw new Problem(
        403,
        'not-federated',
        `Federation is switched off on this server, so nothing can go to ${abroad}.`,
      );
    const publish = async (transaction: Transaction): Promise<void> => {
      await this.actors.lock(transaction, author.id);
      const published = await this.outbox.publish(transaction, tenant, {
        from: author,
        document: finished,
        isPublic: plan.isPublic,
      });
      await plan.apply?.(transaction, published);
      await this.sealedReferences.note(transaction, tenant, activity, id);
    };
    await this.database.transaction(publish, { line: author.uri });
    return id;
  }

  private async antecedentOf(
    tenant: Tenant,
    author: LocalActor,
    { type, object }: JsonObject,
  ): Promise<Activity | undefined> {
    if (type !== 'Accept' && type !== 'Reject' && type !== 'Undo') return undefined;
    const id = idOf(object);
    const stored = id === undefined ? undefined : await this.activities.findKnownTo(tenant, id, author);
    if (stored) return stored;
    // A client may describe what it means, such as "my Follow of that actor", without knowing its id.
    const description = objectOf(object);
    const described =
      description && id === undefined ? parseActivity({ actor: author.uri, ...description }) : undefined;
    return described?.ok ? described.value : undefined;
  }

  /** Peers would refuse what is over the limits, long after the client was told that all was well. */
  private withinLimits(document: JsonObject): Activity {
    const maxBytes = sizeLimitOf(document, this.settings);
    const activity = parseActivity(document, this.settings.env.BELLOWS_MAX_RECIPIENTS);
    if (!activity.ok) throw invalidActivity(activity.reason);
    if (magnetsIn(document).length > MAX_SEALED_REFERENCES)
      throw invalidActivity(
        `An activity can refer to at most ${MAX_SEALED_REFERENCES} sealed files, since no more would be kept.`,
      );
    if (Buffer.byteLength(JSON.stringify(document)) + ENVELOPE_BYTES > maxBytes) {
      throw new Problem(
        413,
        'too-large',
        `With its ids and audience filled in, the activity is too large: the limit is ${maxBytes} bytes.`,
      );
    }
    return activity.value;
  }
}

import { Injectable } from '@nestjs/common';
import { type Tenant, Tenants } from '#accounts';
import { sha256 } from '#http-signatures';
import {
  backoff,
  countUp,
  type Lane,
  type Next,
  pastSpan,
  Queues,
  RequestCounts,
  Settings,
  type Suspect,
  type Trace,
} from '#platform';
import { binaryArray, Database, sql, type Transaction } from '#store';
import { parsePeerKey, type PeerAddress, peerKey, QUEUE } from '../lanes.js';
import { BLOCKED } from '../moderation/peer-rules.js';
import type { ForwardingPermit } from '../outbound/parcels.js';
import { uriOf } from '../records/activities.js';
import { History, type HistoryEntry } from '../records/history.js';
import { Peers } from '../remote/peers.js';
import { Authenticator } from './authenticator.js';
import { BATCH, type InboxMessage, InboxMessages } from './inbox-messages.js';
import { PEER_ACTIVITIES, PEER_BYTES } from './intake.js';
import type { Authentic, Judgement } from './judgement.js';
import { SharedInboxRouter } from './shared-inbox-router.js';

interface Admission extends Authentic {
  readonly digest: Buffer;
  readonly receivedAt: Date;
  readonly trace: Trace;
  readonly permit: ForwardingPermit | undefined;
  readonly recipients: readonly number[];
}

/** Verifies what one origin sent, and moves what is authentic to the lanes of its local recipients. */
@Injectable()
export class VerificationLane implements Lane {
  readonly queue = QUEUE.verification;
  /** High, because a lane that waits for a slow key server holds its place. */
  readonly concurrency = 200;
  readonly batchSize = BATCH;

  constructor(
    private readonly database: Database,
    private readonly tenants: Tenants,
    private readonly messages: InboxMessages,
    private readonly authenticator: Authenticator,
    private readonly router: SharedInboxRouter,
    private readonly peers: Peers,
    private readonly history: History,
    private readonly queues: Queues,
    private readonly counts: RequestCounts,
    private readonly settings: Settings,
  ) {}

  async drain(key: string): Promise<Next> {
    const peer = parsePeerKey(key);
    const batch = await this.messages.due(peer);
    if (batch.length === 0) return this.messages.nextDue(peer);
    await this.verify(peer, batch);
    return 0;
  }

  async nextSuspect(key: string): Promise<Suspect | undefined> {
    const peer = parsePeerKey(key);
    const [message] = await this.messages.due(peer, 1);
    if (!message) return undefined;
    const { id, activityUri, keyId: party } = message;
    const setAside = (detail: string): Promise<void> =>
      this.database.transaction(async (transaction) => {
        await this.messages.setAside(transaction, message, detail);
        await this.history.record(transaction, peer.tenantId, [
          { activityUri, stage: 'verification', outcome: 'set-aside', party, detail },
        ]);
      });
    return { id, work: () => this.verify(peer, [message]), setAside };
  }

  dueKeys(): Promise<string[]> {
    return this.messages.dueKeys();
  }

  private async verify(peer: PeerAddress, batch: readonly InboxMessage[]): Promise<void> {
    const tenant = await this.tenants.byId(peer.tenantId);
    const startTime = Date.now();
    const judgements = await this.authenticator.judge(tenant, batch);
    if (await this.messages.releaseAnswered(peer)) return;

    const judged = batch.flatMap((message) => {
      const judgement = judgements.get(message);
      return judgement ? [{ message, judgement: this.withinPatience(message, judgement) }] : [];
    });
    const shared = judged.flatMap(({ message, judgement }) =>
      judgement.kind === 'authentic' && (message.recipientId === null || judgement.isHearsay) ? judgement : [],
    );
    const routes = await this.router.route(tenant, shared);
    await this.database.transaction((transaction) => this.settle(transaction, tenant, judged, routes, startTime));
    const own = judged.filter(({ message, judgement }) => judgement.kind === 'authentic' && message.forwarder === null);
    if (own.length === 0) return;
    const bytes = own.reduce((sum, { message }) => sum + message.body.length, 0);
    await Promise.all([
      this.peers.heardFrom(peer),
      this.counts.charge(PEER_ACTIVITIES, peerKey(peer), own.length),
      this.counts.chargeBytes(PEER_BYTES, peerKey(peer), bytes),
    ]);
  }

  private withinPatience({ receivedAt, attempts }: InboxMessage, judgement: Judgement): Judgement {
    const isOverdue = attempts > 0 && Date.now() - receivedAt.getTime() > this.settings.env.BELLOWS_RETRY_FOR;
    return judgement.kind === 'later' && isOverdue
      ? { kind: 'refused', reason: `Gave up waiting. ${judgement.reason}` }
      : judgement;
  }

  private async settle(
    transaction: Transaction,
    tenant: Tenant,
    judged: readonly { message: InboxMessage; judgement: Judgement }[],
    routes: ReadonlyMap<Authentic, number[]>,
    startTime: number,
  ): Promise<void> {
    const finished = judged.flatMap(({ message, judgement }) =>
      judgement.kind === 'later' || judgement.kind === 'forwarded' ? [] : message,
    );
    const taken = await this.messages.take(transaction, finished);
    const admissions: Admission[] = [];
    const entries: HistoryEntry[] = [];
    for (const { message, judgement } of judged) {
      const trace = pastSpan(
        'verify',
        message.trace,
        { 'activity.id': message.activityUri, outcome: judgement.kind },
        startTime,
      );
      const note = (outcome: string, detail: string): unknown =>
        entries.push({
          activityUri: message.activityUri,
          stage: 'verification',
          outcome,
          party: message.keyId,
          detail,
        });
      if (judgement.kind === 'later') {
        await this.messages.hold(
          transaction,
          message,
          judgement.delayMs ?? backoff(message.attempts + 1, this.settings.retryPolicy),
        );
        note('postponed', judgement.reason);
      } else if (judgement.kind === 'forwarded') {
        const lane = await this.messages.moveToAuthor(transaction, tenant.id, message, judgement);
        transaction.afterCommit(() => this.queues.wake(QUEUE.verification, [lane]));
      } else if (!taken.has(message.id)) {
        continue;
      } else if (judgement.kind === 'refused') {
        entries.push({
          activityUri: message.activityUri,
          stage: 'verification',
          outcome: 'received',
          detail: '',
          at: message.receivedAt,
        });
        note(judgement.reason === BLOCKED ? 'blocked' : 'refused', judgement.reason);
      } else {
        const recipients = routes.get(judgement) ?? (message.recipientId === null ? [] : [message.recipientId]);
        if (recipients.length > 0)
          admissions.push({
            ...judgement,
            recipients,
            trace,
            receivedAt: message.receivedAt,
            digest: sha256(judgement.body),
            permit: permitIn(tenant, message),
          });
        else note('ignored', 'It is authentic, but concerns no local actor.');
      }
    }
    await this.admit(transaction, tenant, admissions);
    transaction.afterCommit(() =>
      countUp('activities', { stage: 'verification', outcome: 'verified' }, admissions.length),
    );
    await this.history.record(transaction, tenant.id, entries);
  }

  /** The same bytes are stored once, however many inboxes they come to. Duplicates are found later, by each recipient. */
  private async admit(transaction: Transaction, tenant: Tenant, admissions: readonly Admission[]): Promise<void> {
    if (admissions.length === 0) return;
    await transaction.run(sql`
      INSERT INTO activities (tenant_id, uri, digest, type, actor_uri, is_public, trace, received_at, forwarding_permit, body)
      SELECT ${tenant.id}, * FROM unnest(
        ${admissions.map(({ activity, digest }) => uriOf(activity, digest))}::text[],
        ${admissions.map(({ digest }) => digest)}::bytea[],
        ${admissions.map(({ activity }) => activity.type)}::text[],
        ${admissions.map(({ activity }) => activity.actor)}::text[],
        ${admissions.map(({ activity }) => activity.audience.isPublic)}::boolean[],
        ${admissions.map(({ trace }) => trace)}::text[], ${admissions.map(({ receivedAt }) => receivedAt.toISOString())}::timestamptz[],
        ${admissions.map(({ permit }) => permit && JSON.stringify(permit))}::json[],
        ${binaryArray(
          'bytea',
          admissions.map(({ body }) => body),
        )})
      ON CONFLICT (tenant_id, digest) DO NOTHING`);
    const tasks = admissions.flatMap(({ recipients, digest }) => recipients.map((actorId) => ({ actorId, digest })));
    const actorIds = tasks.map(({ actorId }) => actorId);
    await transaction.run(sql`
      INSERT INTO inbox_tasks (actor_id, activity_id)
      SELECT actor_id, (SELECT id FROM activities a WHERE a.tenant_id = ${tenant.id} AND a.digest = task.digest)
      FROM unnest(${actorIds}::bigint[], ${tasks.map(({ digest }) => digest)}::bytea[]) WITH ORDINALITY AS task(actor_id, digest, place)
      ORDER BY place`);
    transaction.afterCommit(() => this.queues.wake(QUEUE.inbox, actorIds));
  }
}

function permitIn(tenant: Tenant, { headers }: InboxMessage): ForwardingPermit | undefined {
  const { 'activitypub-forwarder': forwarder, 'forwarding-signature': signature } = headers;
  return forwarder && signature && tenant.owns(forwarder) ? { forwarder, signature } : undefined;
}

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
  RateLimiter,
  Settings,
  type Suspect,
} from '#platform';
import { Database, type Transaction } from '#store';
import { peerActivities, peerBytes } from '../intake/intake.js';
import { parsePeerKey, type PeerAddress, peerKey, QUEUE } from '../lanes.js';
import { type InboxMessage, InboxMessages } from '../messages/inbox-messages.js';
import { InboxTasks } from '../messages/inbox-tasks.js';
import { BLOCKED } from '../moderation/peer-rules.js';
import { Peers } from '../network/peers.js';
import { ActivityLog, type ForwardingPermit, type ReceivedActivity } from '../records/activity-log.js';
import { History, type HistoryEntry } from '../records/history.js';
import { Authenticator } from './authenticator.js';
import type { Authentic, Judgement } from './judgement.js';
import { SharedInboxRouter } from './shared-inbox-router.js';

interface Admission extends ReceivedActivity {
  readonly recipients: readonly number[];
}

/** Verifies what one origin sent, and moves what is authentic to the lanes of its local recipients. */
@Injectable()
export class VerificationLane implements Lane {
  readonly queue = QUEUE.verification;
  /** High, because a lane that waits for a slow key server holds its concurrency slot. */
  readonly concurrency = 200;
  readonly batchSize: number;

  constructor(
    private readonly database: Database,
    private readonly tenants: Tenants,
    private readonly messages: InboxMessages,
    private readonly authenticator: Authenticator,
    private readonly router: SharedInboxRouter,
    private readonly peers: Peers,
    private readonly history: History,
    private readonly queues: Queues,
    private readonly limiter: RateLimiter,
    private readonly settings: Settings,
    private readonly log: ActivityLog,
    private readonly tasks: InboxTasks,
  ) {
    this.batchSize = messages.batchSize;
  }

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
      return judgement ? [{ message, judgement: this.unlessOverdue(message, judgement) }] : [];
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
      this.limiter.charge(peerActivities(this.settings), peerKey(peer), own.length),
      this.limiter.charge(peerBytes(this.settings), peerKey(peer), bytes),
    ]);
  }

  private unlessOverdue({ receivedAt, attempts }: InboxMessage, judgement: Judgement): Judgement {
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

  private async admit(transaction: Transaction, tenant: Tenant, admissions: readonly Admission[]): Promise<void> {
    if (admissions.length === 0) return;
    await this.log.addReceived(transaction, tenant, admissions);
    await this.tasks.addReceived(transaction, tenant, admissions);
  }
}

function permitIn(tenant: Tenant, { headers }: InboxMessage): ForwardingPermit | undefined {
  const { 'activitypub-forwarder': forwarder, 'forwarding-signature': signature } = headers;
  return forwarder && signature && tenant.owns(forwarder) ? { forwarder, signature } : undefined;
}

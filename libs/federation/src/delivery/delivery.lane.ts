import { Injectable } from '@nestjs/common';
import { type Tenant, Tenants } from '#accounts';
import { countUp, inSpan, type Lane, type Next, recordSeconds, Settings, type Suspect } from '#platform';
import { Database } from '#store';
import { parsePeerKey, QUEUE } from '../lanes.js';
import { Deliveries } from '../messages/deliveries.js';
import type { Delivery } from '../messages/delivery.js';
import { BLOCKED, PeerRules } from '../moderation/peer-rules.js';
import { type Peer, Peers } from '../network/peers.js';
import { Followers } from '../records/follows.js';
import type { FetchFailure } from '../remote/document-fetcher.js';
import { type RemoteActor, RemoteActors } from '../remote/remote-actors.js';
import { DueDeliveries, type LaneState } from './due-deliveries.js';
import { FollowerScreen } from './follower-screen.js';
import { type Attempt, Round, type RoundPolicy } from './round.js';
import { DeliverySender } from './sender.js';

/** Sends what waits for one destination, signing each request as it goes. */
@Injectable()
export class DeliveryLane implements Lane {
  readonly queue = QUEUE.delivery;
  /** High, because a lane that waits for a hanging peer holds its concurrency slot. */
  readonly concurrency = 500;
  readonly batchSize: number;
  private readonly policy: RoundPolicy;

  constructor(
    private readonly database: Database,
    private readonly tenants: Tenants,
    private readonly due: DueDeliveries,
    private readonly deliveries: Deliveries,
    private readonly peers: Peers,
    private readonly remoteActors: RemoteActors,
    private readonly sender: DeliverySender,
    private readonly screen: FollowerScreen,
    private readonly followers: Followers,
    private readonly rules: PeerRules,
    private readonly settings: Settings,
  ) {
    const { env, retryPolicy } = settings;
    this.batchSize = due.batchSize;
    this.policy = {
      ...retryPolicy,
      concurrency: env.BELLOWS_PEER_CONCURRENCY,
      breakerFailures: env.BELLOWS_BREAKER_FAILURES,
      setAsideRefusals: env.BELLOWS_SET_ASIDE_REFUSALS,
      maxRetryAfterMs: env.BELLOWS_RETRY_FOR,
    };
  }

  async drain(key: string): Promise<Next> {
    return this.deliver(await this.due.of(parsePeerKey(key)));
  }

  async nextSuspect(key: string): Promise<Suspect | undefined> {
    const lane = await this.due.of(parsePeerKey(key));
    const delivery = lane.batch.find(({ inbox }) => inbox === null) ?? lane.batch[0];
    if (!delivery || lane.isPaused || lane.peer.pausedForMs > 0) return undefined;
    return {
      id: delivery.id,
      work: () => this.deliver({ ...lane, batch: [delivery], isWhole: false }),
      setAside: (detail) =>
        this.database.transaction((transaction) =>
          this.deliveries.settle(transaction, [{ delivery, state: 'dead', detail }]),
        ),
    };
  }

  dueKeys(): Promise<string[]> {
    return this.due.laneKeys();
  }

  private async deliver(lane: LaneState): Promise<Next> {
    const { peer, batch, isWhole, hasUnaddressed, nextRetryMs, isBlocked, isPaused } = lane;
    const skipped = isBlocked ? await this.deliveries.skipLane(peer, BLOCKED) : 0;
    if (skipped > 0) countUp('deliveries', { outcome: 'skipped', reason: 'blocked' }, skipped);
    if (skipped > 0 || isPaused) return skipped > 0 ? 0 : undefined;
    if (peer.pausedForMs > 0) return peer.pausedForMs;
    if (batch.length === 0) return nextRetryMs ?? undefined;

    // If the batch holds a later delivery to a newly known recipient, the earlier ones must join its thread first.
    const found = new Map((hasUnaddressed ? await this.due.newlyKnown(peer) : []).map((actor) => [actor.uri, actor]));
    const round =
      found.size === 0 ? await this.send(await this.tenants.byId(peer.tenantId), peer, batch, found) : undefined;
    if (round) await this.record(peer, round);
    for (const [recipient, actor] of found) await this.deliveries.address(peer, recipient, actor);
    // Whatever came meanwhile has woken the lane again, so one that was emptied need not be read once more.
    const isEmptied = isWhole && nextRetryMs === null && round?.settlements.size === batch.length && round.isFlawless;
    return isEmptied ? undefined : 0;
  }

  /** Recipients are fetched before anything is sent, so that those behind one shared inbox get one delivery. */
  private async send(
    tenant: Tenant,
    peer: Peer,
    batch: readonly Delivery[],
    found: Map<string, RemoteActor>,
  ): Promise<Round> {
    const unaddressed = batch.filter(({ inbox }) => inbox === null);
    const post = this.sender.forRound(tenant, peer);
    const round = new Round(peer, this.policy, async (delivery) => {
      const { inbox, thread, senderId, screenedReader } = delivery;
      if (inbox === null) return this.fetchRecipient(tenant, thread, found);
      // The lane has been checked, but an actor can have its inbox on any server.
      const isElsewhere = delivery.webhookId === null && !inbox.startsWith(`${peer.origin}/`);
      if (isElsewhere && (await this.rules.isBlocked(tenant, inbox))) return { kind: 'skipped', detail: BLOCKED };
      const denial = screenedReader === null ? undefined : await this.screen.check(tenant, senderId, screenedReader);
      if (denial) return unsendable({ ...denial, isAbsent: true });
      const attempt = await observed(delivery, peer, () => post(delivery, inbox));
      return attempt.kind === 'refused' && attempt.status === 404 && (await this.followMove(tenant, peer, inbox))
        ? { kind: 'addressed' }
        : attempt;
    });
    await round.run(unaddressed.length > 0 ? unaddressed : batch);
    return round;
  }

  private async fetchRecipient(tenant: Tenant, uri: string, found: Map<string, RemoteActor>): Promise<Attempt> {
    const result = await this.remoteActors.resolve({ tenant }, uri);
    if (!result.ok) return unsendable(result);
    found.set(uri, result.actor);
    return { kind: 'addressed' };
  }

  private async followMove(tenant: Tenant, peer: Peer, inbox: string): Promise<boolean> {
    const actor = await this.remoteActors.relocate(tenant, inbox, this.settings.env.BELLOWS_KEY_REFETCH_INTERVAL);
    if (actor) await this.deliveries.readdress(peer, inbox, actor);
    return actor !== undefined;
  }

  private async record(peer: Peer, round: Round): Promise<void> {
    const settlements = [...round.settlements.values()];
    if (peer.failures === 0 && round.isFlawless) {
      return this.deliveries.markDelivered(settlements.map(({ delivery }) => delivery));
    }
    const failed = settlements.flatMap(({ state, delivery }) => (state === 'pending' ? delivery : []));
    await this.database.transaction(async (transaction) => {
      await this.deliveries.settle(transaction, settlements);
      await this.peers.recordHealth(transaction, peer, round.health);
      for (const { senderId, inbox } of round.gone)
        await this.followers.removeAtInbox(transaction, senderId, peer.origin, inbox ?? '');
      if (failed.length === 0) return;
      await this.deliveries.noteFailures(transaction, failed);
      await this.deliveries.expire(
        transaction,
        peer,
        round.isBreakerOpen ? 'all' : failed,
        this.settings.env.BELLOWS_RETRY_FOR,
      );
    });
  }
}

function unsendable({ isFinal, isAbsent, reason: detail }: FetchFailure): Attempt {
  return isFinal ? { kind: isAbsent ? 'skipped' : 'refused', detail } : { kind: 'failed', detail, isServerWide: true };
}

/** Each attempt is a span of its activity's trace, and is counted. */
async function observed(
  { trace, attempts, queuedAt }: Delivery,
  { origin }: Peer,
  send: () => Promise<Attempt>,
): Promise<Attempt> {
  const attempt = await inSpan(
    'deliver',
    trace,
    { 'peer.origin': origin, attempt: attempts + 1 },
    send,
    ({ kind }) => ({ outcome: kind }),
  );
  const status = 'status' in attempt ? attempt.status : undefined;
  const reason = attempt.kind === 'delivered' ? '2xx' : status ? `${Math.floor(status / 100)}xx` : 'no answer';
  countUp('deliveries', { outcome: attempt.kind, reason });
  if (attempt.kind === 'delivered') recordSeconds('delivery_latency_seconds', (Date.now() - queuedAt) / 1000);
  return attempt;
}

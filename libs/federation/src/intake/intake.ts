import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { originOf, parseActivity } from '#activitystreams';
import { type HttpRequest, type Refusal, sha256 } from '#http-signatures';
import {
  type Allowance,
  bytesPerHour,
  currentTrace,
  networkOf,
  perMinute,
  Problem,
  Queues,
  rateLimited,
  RateLimiter,
  Settings,
} from '#platform';
import { Batcher } from '#store';
import { MAX_BATCH_BYTES, peerKey, QUEUE } from '../lanes.js';
import { InboxMessages, type NewInboxMessage } from '../messages/inbox-messages.js';
import { weightOf } from '../messages/weight.js';
import { PeerRules } from '../moderation/peer-rules.js';
import { uriOf } from '../records/activities.js';
import { KeyVerifier } from '../signatures/key-verifier.js';
import { claimOf, screen } from '../signatures/screening.js';
import { readPosted } from './size-limits.js';
import { UnverifiedBudget } from './unverified-budget.js';

export const peerActivities = ({ env }: Settings): Allowance =>
  perMinute('activities from your server', env.BELLOWS_RATE_PER_PEER);
export const peerBytes = (settings: Settings): Allowance => bytesPerHour('bytes from your server', settings);

/** About what a row and its index entries take beside the request. */
const ROW_BYTES = 500;

/** Takes in an inbox POST: cheap checks, then a commit. Nothing here fetches a key or believes the sender. */
@Injectable()
export class Intake {
  private readonly commits = new Batcher((batch: NewInboxMessage[]) => this.store(batch), {
    most: MAX_BATCH_BYTES,
    sizeOf: ({ body }) => body.length,
  });

  constructor(
    private readonly messages: InboxMessages,
    private readonly queues: Queues,
    private readonly rules: PeerRules,
    private readonly limiter: RateLimiter,
    private readonly budget: UnverifiedBudget,
    private readonly keys: KeyVerifier,
    private readonly settings: Settings,
  ) {}

  /** Resolves once the message is stored. Without a recipient, it came to the shared inbox. */
  async receive(
    tenant: Tenant,
    recipientId: number | undefined,
    request: HttpRequest,
    body: Buffer,
    clientAddress = '',
  ): Promise<void> {
    const signature = screen(tenant, request, body, this.settings);
    if (!signature.ok) throw problemOf(signature);
    const { keyId } = signature.value;
    const origin = originOf(keyId) ?? '';
    if (await this.rules.wasBlocked(tenant, origin))
      throw new Problem(403, 'blocked', 'This server does not federate with yours.');
    const [peer, network] = [{ tenantId: tenant.id, origin }, networkOf(clientAddress)];
    await Promise.all([
      this.limiter.spend(bytesPerHour('bytes from this address', this.settings), network, body.length),
      // Only what was verified has been counted, or anyone could use up a peer's allowance in its name.
      this.limiter.spend(peerActivities(this.settings), peerKey(peer), 0),
      this.limiter.spend(peerBytes(this.settings), peerKey(peer), 0),
    ]);
    const { actor, activityUri } = this.identify(body);
    const headers = Buffer.from(JSON.stringify(request.headers));
    const cost = weightOf(body) + headers.length + ROW_BYTES;
    const arrival = { ...peer, keyId, activityUri, recipientId, target: request.target, headers, body, cost };
    const trace = currentTrace();
    const store = (payer: string): Promise<void> => this.commits.add({ ...arrival, trace, payer });
    const { BELLOWS_MAX_UNVERIFIED_BYTES: perAddress, BELLOWS_BYTES_PER_HOUR: perPeer } = this.settings.env;
    if (await this.budget.spend(network, perAddress, cost, store)) return;
    // An address can be shared, as behind Tor, so a stranger who has filled its budget must not shut out a known peer.
    const key = (await this.keys.knownKeys(tenant, [keyId])).get(keyId);
    const isProven = this.keys.signerByKnownKey(claimOf(signature.value, request, new Date()), key) === actor;
    if (isProven && (await this.budget.spend(peerKey(peer), perPeer, cost, store))) return;
    throw rateLimited('bytes from this address are waiting for their signatures to be checked', 60);
  }

  /** The document itself is let go, since it takes far more memory than its bytes. */
  private identify(body: Buffer): { actor: string; activityUri: string } {
    const activity = parseActivity(readPosted(body, this.settings), this.settings.env.BELLOWS_MAX_RECIPIENTS);
    if (!activity.ok) throw new Problem(400, 'invalid-activity', activity.reason);
    return { actor: activity.value.actor, activityUri: activity.value.id ?? uriOf(activity.value, sha256(body)) };
  }

  private async store(batch: readonly NewInboxMessage[]): Promise<undefined> {
    await this.messages.add(batch);
    // By tenant, since the number of lanes that are woken together decides their place in the queue.
    for (const arrivals of Map.groupBy(batch, ({ tenantId }) => tenantId).values())
      this.queues.wake(QUEUE.verification, arrivals.map(peerKey));
  }
}

function problemOf({ code, reason }: Refusal): Problem {
  if (code === 'malformed-signature' || code === 'wrong-digest') return new Problem(400, code, reason);
  return new Problem(401, code, reason, {
    'www-authenticate': 'Signature headers="(request-target) host date digest"',
  });
}

import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { ACTIVITY_JSON } from '#activitystreams';
import { permitForwarding } from '#http-signatures';
import { LocalActors } from '../actors/local-actors.js';
import { KeysDestroyed, type Signers } from '../keys/key-ring.js';
import { Deliveries, KEYS_WITHDRAWN } from '../messages/deliveries.js';
import type { ActivityDelivery, Delivery } from '../messages/delivery.js';
import type { OutboundResult } from '../network/outbound-client.js';
import { type Destination, SignedClient, type SignedRequest } from '../network/signed-client.js';
import { isServerWide, isSuccess, isWorthRetrying, parseRetryAfter } from '../network/status.js';
import { SigningKeys } from '../outbox/signing-keys.js';
import { EventWebhooks } from '../webhooks/event-webhooks.js';
import { type Payload, Payloads } from './payloads.js';
import type { Attempt } from './round.js';

const ERROR_EXCERPT = 200;
const MAX_ANSWER_BYTES = 16 * 1024;

/** Makes signed POSTs and says how they went. */
@Injectable()
export class DeliverySender {
  /** The lanes of one fan-out all ask for the same sender's keys, and share the answer that is on its way. */
  private readonly lookups = new Map<number, Promise<Signers>>();

  constructor(
    private readonly client: SignedClient,
    private readonly payloads: Payloads,
    private readonly deliveries: Deliveries,
    private readonly webhooks: EventWebhooks,
    private readonly actors: LocalActors,
    private readonly keys: SigningKeys,
  ) {}

  /** For one round. Keys are looked up once in it, so what has waited is signed with the keys that are current now. */
  forRound(tenant: Tenant, peer: Destination): (delivery: Delivery, inbox: string) => Promise<Attempt> {
    const known = new Map<number, Promise<Signers>>();
    const currentKeys = (actorId: number): Promise<Signers> => {
      const signers = known.get(actorId) ?? this.lookUp(tenant, actorId);
      known.set(actorId, signers);
      return signers;
    };

    const prepare = async (delivery: ActivityDelivery): Promise<Omit<SignedRequest, 'url'>> => {
      const { senderId, activityId } = delivery;
      const senderKeys = this.retiredKeys(delivery).then((retired) => retired ?? currentKeys(senderId));
      const [signers, payload] = await Promise.all([
        senderKeys,
        this.payloads.of(activityId, (author) => (author === senderId ? senderKeys : currentKeys(author))),
      ]);
      const headers = { 'content-type': ACTIVITY_JSON, ...(await forwardingHeaders(payload, delivery, peer, signers)) };
      return {
        method: 'POST',
        headers,
        body: payload.body,
        digest: payload.digest,
        signer: signers.rsa,
        maxBytes: MAX_ANSWER_BYTES,
      };
    };

    // One activity's deliveries differ only in their address.
    const prepared = new Map<string, ReturnType<typeof prepare>>();
    return async (delivery, url) => {
      if (delivery.webhookId !== null) {
        const result = await this.webhooks.post(tenant, delivery.webhookId, delivery.eventId, url, MAX_ANSWER_BYTES);
        return result ? attemptOf(result) : { kind: 'skipped', detail: 'The webhook has been removed.' };
      }
      const key = `${delivery.activityId} ${delivery.senderId} ${delivery.refusals}`;
      const request = prepared.get(key) ?? prepare(delivery);
      prepared.set(key, request);
      const ready = await request.catch((error: unknown) => {
        if (error instanceof KeysDestroyed) return error;
        throw error;
      });
      if (ready instanceof KeysDestroyed) return { kind: 'skipped', detail: ready.message };
      // Asked once the keys are in hand: an Update that lists withdrawn keys must not go out under their successor.
      if (delivery.keyId !== null && !(await this.deliveries.isPending(delivery)))
        return { kind: 'skipped', detail: KEYS_WITHDRAWN };
      return attemptOf(await this.client.send(tenant, peer, { ...ready, url }));
    };
  }

  private lookUp(tenant: Tenant, actorId: number): Promise<Signers> {
    const signers =
      this.lookups.get(actorId) ??
      this.actors
        .get(actorId)
        .then((actor) => this.keys.current(tenant, actor))
        .finally(() => this.lookups.delete(actorId));
    this.lookups.set(actorId, signers);
    return signers;
  }

  /** A peer that refuses the old key has already learnt the new one, so the next try uses that. */
  private async retiredKeys({ keyId, senderId, refusals }: Delivery): Promise<Signers | undefined> {
    return keyId === null || refusals > 0 ? undefined : this.keys.retired(await this.actors.get(senderId), keyId);
  }
}

/** Vervis forwards only with its author's permission, and believes a forwarded activity only with that permission attached. */
async function forwardingHeaders(
  payload: Payload,
  { senderId }: Delivery,
  peer: Destination,
  signers: Signers,
): Promise<Record<string, string>> {
  const { permit, authorId, forwarders, digest } = payload;
  if (permit) return { 'activitypub-forwarder': permit.forwarder, 'forwarded-signature': permit.signature };
  const forwarder = authorId === senderId ? forwarders.find((actor) => actor.startsWith(`${peer.origin}/`)) : undefined;
  return forwarder ? permitForwarding(digest, forwarder, signers.rsa) : {};
}

function attemptOf(result: OutboundResult): Attempt {
  if (result.kind !== 'answered') {
    const detail = result.reason;
    return result.kind === 'forbidden' ? { kind: 'refused', detail } : { kind: 'failed', detail, isServerWide: true };
  }
  const { status, body } = result;
  if (isSuccess(status)) return { kind: 'delivered' };
  const detail = `The answer was ${status}. ${body.toString('utf8', 0, ERROR_EXCERPT)}`.trim();
  if (!isWorthRetrying(status)) return { kind: status === 410 ? 'gone' : 'refused', detail, status };
  return {
    kind: 'failed',
    detail,
    status,
    isServerWide: isServerWide(status),
    isUnauthorized: status === 401,
    retryAfterMs: parseRetryAfter(result.header('retry-after'), Date.now()),
  };
}

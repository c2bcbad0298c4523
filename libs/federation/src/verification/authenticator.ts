import { Injectable } from '@nestjs/common';
import pLimit from 'p-limit';
import type { Tenant } from '#accounts';
import { type Activity, withoutFragment } from '#activitystreams';
import { type HttpRequest, parseSignature } from '#http-signatures';
import type { InboxMessage } from '../messages/inbox-messages.js';
import { BLOCKED, PeerRules } from '../moderation/peer-rules.js';
import { parseStoredActivity } from '../records/activities.js';
import { RemoteActors } from '../remote/remote-actors.js';
import { type Claim, KeyVerifier, type KnownKey, refused } from '../signatures/key-verifier.js';
import { claimOf } from '../signatures/screening.js';
import { Authorship } from './authorship.js';
import type { Judgement } from './judgement.js';

interface Case {
  readonly message: InboxMessage;
  readonly request: HttpRequest;
  readonly activity: Activity;
  readonly claim: Claim;
  readonly knownSigner: string | undefined;
}

const PARALLEL_KEY_FETCHES = 8;

/** No fetch starts after this. What is left keeps its place, so that a few slow documents cannot stall a whole batch. */
const BATCH_MS = 1000;

@Injectable()
export class Authenticator {
  constructor(
    private readonly keys: KeyVerifier,
    private readonly remoteActors: RemoteActors,
    private readonly authorship: Authorship,
    private readonly rules: PeerRules,
  ) {}

  /** Messages behind one that must wait for the same key get no judgement, and keep their place. */
  async judge(tenant: Tenant, messages: readonly InboxMessage[]): Promise<Map<InboxMessage, Judgement>> {
    const known = await this.keys.knownKeys(tenant, [...new Set(messages.map(({ keyId }) => keyId))]);
    const cases = messages.map((message) => this.open(tenant, message, known.get(message.keyId)));
    const judgements = new Map<InboxMessage, Judgement>();
    const partiesOf = ({ message, activity }: Case): string[] => [
      withoutFragment(message.keyId),
      message.forwarder ?? activity.actor,
      activity.actor,
    ];
    const blocked = await this.rules.blockedAmong(tenant, cases.flatMap(partiesOf));
    const deadline = Date.now() + BATCH_MS;
    const byKeyDocument = Map.groupBy(cases, ({ message }) => withoutFragment(message.keyId));
    await pLimit(PARALLEL_KEY_FETCHES).map(byKeyDocument.values(), async (group) => {
      const heldKeys = new Set<string>();
      for (const next of group.values().filter(({ message }) => !heldKeys.has(message.keyId))) {
        if (next.knownSigner === undefined && Date.now() > deadline) return;
        const isBlocked = blocked.size > 0 && partiesOf(next).some((party) => blocked.has(party));
        const judgement = isBlocked ? refused(BLOCKED) : await this.decide(tenant, next);
        if (judgement.kind === 'later') heldKeys.add(next.message.keyId);
        judgements.set(next.message, judgement);
      }
    });
    return judgements;
  }

  /** The common case: a signature by a key that is already known. */
  private open(tenant: Tenant, message: InboxMessage, key: KnownKey | undefined): Case {
    const request = { method: 'POST', origin: tenant.origin, target: message.target, headers: message.headers };
    const signature = parseSignature(request);
    if (!signature.ok) throw new Error(`A stored signature is damaged. ${signature.reason}`);
    const activity = parseStoredActivity(message.body);
    const claim = claimOf(signature.value, request, message.receivedAt);
    const usableKey = message.forwarder === null && (key?.isFresh || isSelfDelete(activity)) ? key : undefined;
    return { message, request, activity, claim, knownSigner: this.keys.signerByKnownKey(claim, usableKey) };
  }

  private async decide(tenant: Tenant, { message, request, activity, claim, knownSigner }: Case): Promise<Judgement> {
    // Servers tell everyone of each deleted account, whose key can no longer be fetched.
    if (
      knownSigner === undefined &&
      isSelfDelete(activity) &&
      !(await this.remoteActors.known(tenant, activity.actor))
    ) {
      return refused('It deletes an actor that this tenant does not know.');
    }
    if (message.forwarder !== null) return this.authorship.judge(tenant, message, request, activity, message.forwarder);
    const verdict = knownSigner
      ? ({ kind: 'verified', signer: knownSigner } as const)
      : await this.keys.verify({ tenant }, claim);
    if (verdict.kind !== 'verified') return verdict;
    if (verdict.signer !== activity.actor)
      return { kind: 'forwarded', forwarder: verdict.signer, author: activity.actor };
    return { kind: 'authentic', activity, body: message.body, sender: verdict.signer };
  }
}

const isSelfDelete = ({ type, actor, objectId }: Activity): boolean => type === 'Delete' && objectId === actor;

import { Injectable } from '@nestjs/common';
import pLimit from 'p-limit';
import type { Tenant } from '#accounts';
import { type Activity, withoutFragment } from '#activitystreams';
import { type HttpRequest, parseSignature } from '#http-signatures';
import { parseStoredActivity } from '../records/activities.js';
import { type Claim, KeyVerifier, type KnownKey, refused, type Verdict } from '../remote/key-verifier.js';
import { RemoteActors } from '../remote/remote-actors.js';
import type { InboxMessage } from './inbox-messages.js';
import { claimOf } from './screening.js';

/** An activity that its actor is known to have written. */
export interface Authentic {
  readonly kind: 'authentic';
  readonly activity: Activity;
  /** The bytes that were verified, which alone are acted on. */
  readonly body: Buffer;
  /** Who delivered it: its actor, or another that forwards it. */
  readonly sender: string;
}

export type Judgement = Authentic | Exclude<Verdict, { kind: 'verified' }>;

interface Case {
  readonly message: InboxMessage;
  readonly activity: Activity;
  readonly claim: Claim;
  readonly knownSigner: string | undefined;
}

const PARALLEL_KEY_FETCHES = 8;

@Injectable()
export class Authenticator {
  constructor(
    private readonly keys: KeyVerifier,
    private readonly remoteActors: RemoteActors,
  ) {}

  /** Messages behind one that must wait for the same key get no judgement, and keep their place. */
  async judge(tenant: Tenant, messages: readonly InboxMessage[]): Promise<Map<InboxMessage, Judgement>> {
    const known = await this.keys.knownKeys(tenant, [...new Set(messages.map(({ keyId }) => keyId))]);
    const cases = await Promise.all(messages.map((message) => this.open(tenant, message, known.get(message.keyId))));
    const judgements = new Map<InboxMessage, Judgement>();
    const byKeyDocument = Map.groupBy(cases, ({ message }) => withoutFragment(message.keyId));
    await pLimit(PARALLEL_KEY_FETCHES).map(byKeyDocument.values(), async (group) => {
      const heldKeys = new Set<string>();
      for (const next of group) {
        if (heldKeys.has(next.message.keyId)) continue;
        const judgement = await this.decide(tenant, next);
        if (judgement.kind === 'later') heldKeys.add(next.message.keyId);
        judgements.set(next.message, judgement);
      }
    });
    return judgements;
  }

  /** The common case, in parallel on the thread pool: a signature by a key that is already known. */
  private async open(tenant: Tenant, message: InboxMessage, key: KnownKey | undefined): Promise<Case> {
    const request: HttpRequest = {
      method: 'POST',
      origin: tenant.origin,
      target: message.target,
      headers: message.headers,
    };
    const signature = parseSignature(request);
    if (!signature.ok) throw new Error(`A stored signature is damaged. ${signature.reason}`);
    const activity = parseStoredActivity(message.body);
    const claim = claimOf(signature.value, request, message.receivedAt);
    const usableKey = key?.isFresh || isFarewell(activity) ? key : undefined;
    return { message, activity, claim, knownSigner: await this.keys.signerByKnownKey(claim, usableKey) };
  }

  private async decide(tenant: Tenant, { message, activity, claim, knownSigner }: Case): Promise<Judgement> {
    // Servers tell everyone of each deleted account, whose key can no longer be fetched.
    if (knownSigner === undefined && isFarewell(activity) && !(await this.remoteActors.known(tenant, activity.actor))) {
      return refused('It deletes an actor that this tenant does not know.');
    }
    const verdict = knownSigner
      ? ({ kind: 'verified', signer: knownSigner } as const)
      : await this.keys.verify({ tenant }, claim);
    if (verdict.kind !== 'verified') return verdict;
    if (verdict.signer !== activity.actor) return refused(`It is signed by ${verdict.signer}, not by its actor.`);
    return { kind: 'authentic', activity, body: message.body, sender: verdict.signer };
  }
}

export const isFarewell = ({ type, actor, objectId }: Activity): boolean => type === 'Delete' && objectId === actor;

import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { type Activity, isUri, parseActivity, sameOrigin } from '#activitystreams';
import { type HttpRequest, parseForwardedSignature, readProof, verifySignature } from '#http-signatures';
import { Settings } from '#platform';
import type { InboxMessage } from '../messages/inbox-messages.js';
import { ActivityStore, parseStoredActivity } from '../records/activities.js';
import { DocumentFetcher } from '../remote/document-fetcher.js';
import { type Claim, KeyVerifier, refused } from '../signatures/key-verifier.js';
import type { Judgement } from './judgement.js';

/** Decides whether a forwarded activity is its actor's. The forwarder's word counts for nothing. */
@Injectable()
export class Authorship {
  constructor(
    private readonly keys: KeyVerifier,
    private readonly fetcher: DocumentFetcher,
    private readonly activities: ActivityStore,
    private readonly settings: Settings,
  ) {}

  async judge(
    tenant: Tenant,
    message: InboxMessage,
    request: HttpRequest,
    activity: Activity,
    forwarder: string,
  ): Promise<Judgement> {
    const { id, actor } = activity;
    const fetchContext = { tenant };
    const known = id === undefined ? undefined : await this.activities.bodyOf(tenant, id, actor);
    if (known?.equals(message.body)) return { kind: 'authentic', activity, body: known, sender: forwarder };
    if (tenant.owns(actor))
      return known ? fromOrigin(known, parseStoredActivity(known), forwarder) : refused('No local actor published it.');

    let postponed: Judgement | undefined;
    for (const claim of authorClaims(message, request, activity, forwarder)) {
      const verdict = await this.keys.verify(fetchContext, claim);
      if (verdict.kind === 'verified' && verdict.signer === actor)
        return { kind: 'authentic', activity, body: message.body, sender: forwarder };
      if (verdict.kind === 'later') postponed = verdict;
    }
    if (postponed) return postponed;

    const unproven = `It is signed by ${forwarder}, not by its actor, and has no valid proof.`;
    if (id === undefined) return refused(unproven);
    const fetched = await this.fetcher.fetch(fetchContext, id);
    if (!fetched.ok) return { kind: fetched.isFinal ? 'refused' : 'later', reason: `${unproven} ${fetched.reason}` };
    const original = parseActivity(fetched.document, this.settings.env.BELLOWS_MAX_RECIPIENTS);
    const isSame = original.ok && original.value.id === id && original.value.actor === actor;
    return isSame
      ? fromOrigin(fetched.bytes, original.value, forwarder)
      : refused(`${unproven} Its origin serves something else.`);
  }
}

/** Knowing an id is not the same as having been sent the activity. */
function fromOrigin(body: Buffer, activity: Activity, forwarder: string): Judgement {
  const { isPublic, open } = activity.audience;
  return {
    kind: 'authentic',
    activity,
    body,
    sender: forwarder,
    isHearsay: !isPublic && !open.some((uri) => sameOrigin(uri, forwarder)),
  };
}

/** The author's own signatures: a proof in the document, and Vervis's in the headers. */
function authorClaims(
  { body, receivedAt }: InboxMessage,
  request: HttpRequest,
  { actor, document }: Activity,
  forwarder: string,
): Claim[] {
  const signature = parseForwardedSignature(request, body, forwarder);
  const signed = [
    readProof(document, receivedAt),
    signature && { keyId: signature.keyId, isSignedBy: verifySignature.bind(undefined, signature) },
  ];
  return signed.flatMap((claim) =>
    claim && isUri(claim.keyId) && sameOrigin(claim.keyId, actor) ? { ...claim, actor, receivedAt } : [],
  );
}

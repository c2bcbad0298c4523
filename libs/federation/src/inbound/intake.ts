import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { originOf, parseActivity } from '#activitystreams';
import { type HttpRequest, type Refusal, sha256 } from '#http-signatures';
import { currentTrace, Problem, Queues, RequestCounts, Settings, type Trace } from '#platform';
import { Batcher, binaryArray, Database, sql } from '#store';
import { MAX_BATCH_BYTES, type PeerAddress, peerKey, QUEUE } from '../lanes.js';
import { PeerRules } from '../moderation/peer-rules.js';
import { uriOf } from '../records/activities.js';
import { screen } from './screening.js';
import { readPosted } from './size-limits.js';

export const PEER_ACTIVITIES = 'activities from your server';

interface Arrival extends PeerAddress {
  readonly keyId: string;
  readonly activityUri: string;
  readonly recipientId: number | undefined;
  readonly request: HttpRequest;
  readonly body: Buffer;
  readonly trace: Trace;
}

/** Takes in an inbox POST: cheap checks, then a commit. Nothing here fetches a key or believes the sender. */
@Injectable()
export class Intake {
  private readonly commits = new Batcher((batch: Arrival[]) => this.store(batch), {
    most: MAX_BATCH_BYTES,
    sizeOf: ({ body }) => body.length,
  });

  constructor(
    private readonly database: Database,
    private readonly queues: Queues,
    private readonly rules: PeerRules,
    private readonly counts: RequestCounts,
    private readonly settings: Settings,
  ) {}

  /** Resolves once the message is stored. Without a recipient, it came to the shared inbox. */
  async receive(tenant: Tenant, recipientId: number | undefined, request: HttpRequest, body: Buffer): Promise<void> {
    const signature = screen(tenant, request, body, this.settings);
    if (!signature.ok) throw problemOf(signature);
    const { keyId } = signature.value;
    const origin = originOf(keyId) ?? '';
    if (await this.rules.wasBlocked(tenant, origin))
      throw new Problem(403, 'blocked', 'This server does not federate with yours.');
    // Only what was verified has been counted, or anyone could use up a peer's allowance in its name.
    await this.counts.spend(
      PEER_ACTIVITIES,
      peerKey({ tenantId: tenant.id, origin }),
      this.settings.env.BELLOWS_RATE_PER_PEER,
      0,
    );

    const activity = parseActivity(readPosted(body, this.settings), this.settings.env.BELLOWS_MAX_RECIPIENTS);
    if (!activity.ok) throw new Problem(400, 'invalid-activity', activity.reason);

    const activityUri = activity.value.id ?? uriOf(activity.value, sha256(body));
    await this.commits.add({
      tenantId: tenant.id,
      origin,
      trace: currentTrace(),
      keyId,
      activityUri,
      recipientId,
      request,
      body,
    });
  }

  private async store(batch: readonly Arrival[]): Promise<undefined> {
    await this.database.run(sql`
      INSERT INTO inbox_messages (tenant_id, origin, key_id, activity_uri, recipient_id, target, trace, headers, body)
      SELECT * FROM unnest(
        ${batch.map(({ tenantId }) => tenantId)}::bigint[],
        ${batch.map(({ origin }) => origin)}::text[],
        ${batch.map(({ keyId }) => keyId)}::text[],
        ${batch.map(({ activityUri }) => activityUri)}::text[],
        ${batch.map(({ recipientId }) => recipientId)}::bigint[],
        ${batch.map(({ request }) => request.target)}::text[], ${batch.map(({ trace }) => trace)}::text[],
        ${binaryArray(
          'json',
          batch.map(({ request }) => Buffer.from(JSON.stringify(request.headers))),
        )},
        ${binaryArray(
          'bytea',
          batch.map(({ body }) => body),
        )})`);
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

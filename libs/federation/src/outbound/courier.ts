import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import type { Tenant } from '#accounts';
import { ACTIVITY_JSON } from '#activitystreams';
import { Database, sql } from '#store';
import type { Signers } from '../keys/key-ring.js';
import type { OutboundResult } from '../network/outbound-client.js';
import { type Listener, SignedClient } from '../network/signed-client.js';
import { isServerWide, isSuccess, isWorthRetrying, parseRetryAfter } from '../network/status.js';
import type { Attempt } from './round.js';

interface Parcel {
  readonly body: Buffer;
  readonly digest: Buffer;
}

const ERROR_EXCERPT = 200;

/** Makes one signed POST and says how it went. */
@Injectable()
export class Courier {
  /** An activity is read and digested once, however many lanes carry it. */
  private readonly parcels = new LRUCache<number, Parcel>({
    max: 5000,
    maxSize: 32 * 1024 * 1024,
    sizeCalculation: ({ body }) => body.length,
    ignoreFetchAbort: true,
    fetchMethod: (id) => this.database.one<Parcel>(sql`SELECT body, digest FROM activities WHERE id = ${id}`),
  });

  constructor(
    private readonly database: Database,
    private readonly client: SignedClient,
  ) {}

  async post(tenant: Tenant, peer: Listener, inbox: string, activityId: number, signers: Signers): Promise<Attempt> {
    const { body, digest } = await this.parcels.forceFetch(activityId);
    const headers = { 'content-type': ACTIVITY_JSON };
    const request = {
      method: 'POST',
      url: inbox,
      headers,
      body,
      digest,
      signer: signers.rsa,
      maxBytes: 16 * 1024,
    } as const;
    return attemptOf(await this.client.send(tenant, peer, request));
  }
}

function attemptOf(result: OutboundResult): Attempt {
  if (result.kind !== 'answered') {
    const detail = result.reason;
    return result.kind === 'forbidden' ? { kind: 'refused', detail } : { kind: 'failed', detail, isServerWide: true };
  }
  const { status, body } = result;
  if (isSuccess(status)) return { kind: 'delivered' };
  const detail = `The answer was ${status}. ${body.toString('utf8', 0, ERROR_EXCERPT)}`.trim();
  if (!isWorthRetrying(status)) return { kind: status === 410 ? 'gone' : 'refused', detail };
  return {
    kind: 'failed',
    detail,
    isServerWide: isServerWide(status),
    retryAfterMs: parseRetryAfter(result.header('retry-after'), Date.now()),
  };
}

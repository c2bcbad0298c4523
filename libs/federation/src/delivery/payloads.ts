import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { audienceOf, readStoredDocument, withoutBlindRecipients, writeDocument } from '#activitystreams';
import { sha256, withProof } from '#http-signatures';
import { Database, sql } from '#store';
import type { Signers } from '../keys/key-ring.js';
import type { ForwardingPermit } from '../records/activity-log.js';

/** An activity, ready to post. */
export interface Payload {
  readonly body: Buffer;
  readonly digest: Buffer;
  /** Null for a remote activity that is being forwarded. */
  readonly authorId: number | null;
  readonly permit: ForwardingPermit | null;
  /** Addressees whose collections are addressed too, and who are therefore expected to forward it. */
  readonly forwarders: readonly string[];
}

const LIMITS = {
  max: 5000,
  maxSize: 16 * 1024 * 1024,
  sizeCalculation: ({ body }: Payload) => body.length,
  ignoreFetchAbort: true,
};

/** An activity is read, given its proof and digested once, however many lanes carry it. */
@Injectable()
export class Payloads {
  private readonly stored = new LRUCache<number, Payload>({ ...LIMITS, fetchMethod: (id) => this.load(id) });
  private readonly proven = new LRUCache<string, Payload, { payload: Payload; signers: Signers }>({
    ...LIMITS,
    fetchMethod: (_key, _stale, { context }) => prove(context.payload, context.signers),
  });

  constructor(private readonly database: Database) {}

  /** The proof is added here rather than at publishing, so that it is by a key that its author still publishes. */
  async of(activityId: number, keysOf: (authorId: number) => Promise<Signers>): Promise<Payload> {
    const payload = await this.stored.forceFetch(activityId);
    if (payload.authorId === null) return payload;
    const signers = await keysOf(payload.authorId);
    return this.proven.forceFetch(`${activityId} ${signers.ed25519.keyId}`, { context: { payload, signers } });
  }

  private async load(id: number): Promise<Payload> {
    const row = await this.database.one<Omit<Payload, 'forwarders'>>(sql`
      SELECT body, digest, local_actor_id AS author_id, forwarding_permit AS permit FROM activities WHERE id = ${id}`);
    if (row.authorId !== null) return { ...row, forwarders: [] };
    // The original bytes go on, unless they name blind recipients. Receivers then fetch it from its origin.
    const document = readStoredDocument(row.body);
    const body = writeDocument(withoutBlindRecipients(document));
    return body.equals(writeDocument(document))
      ? { ...row, forwarders: [] }
      : { body, digest: sha256(body), authorId: null, permit: null, forwarders: [] };
  }
}

async function prove(payload: Payload, { ed25519 }: Signers): Promise<Payload> {
  const document = readStoredDocument(payload.body);
  // Dated as the activity is, so that every attempt sends the same bytes.
  const body = Buffer.from(JSON.stringify(await withProof(document, ed25519, new Date(document.published as string))));
  const addressees = audienceOf(document).open.toSorted();
  const forwarders = addressees.filter(
    (uri, index) => addressees[index + 1]?.startsWith(`${uri}/`) && /^[\x21-\x7e]+$/.test(uri),
  );
  return { ...payload, body, digest: sha256(body), forwarders };
}

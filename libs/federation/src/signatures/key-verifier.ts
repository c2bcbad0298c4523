import type { KeyObject } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import type { Tenant } from '#accounts';
import { sameOrigin, withoutFragment } from '#activitystreams';
import { parsePublicKey } from '#http-signatures';
import { Settings } from '#platform';
import { Database, sql } from '#store';
import { DocumentFetcher, type FetchContext } from '../remote/document-fetcher.js';
import { RemoteActors } from '../remote/remote-actors.js';
import { RemoteFetches } from '../remote/remote-fetches.js';

/** Something signed, whether an HTTP request or a document. */
export interface Claim {
  readonly keyId: string;
  /** Who is said to be signing, for a key that a whole server shares. */
  readonly actor: string | undefined;
  readonly receivedAt: Date;
  readonly isSignedBy: (key: KeyObject) => boolean;
}

export type Verdict =
  | { readonly kind: 'verified'; readonly signer: string }
  | { readonly kind: 'refused'; readonly reason: string }
  /** With a delay when only the limit on fetches is in the way; without, when the key's server failed. */
  | { readonly kind: 'later'; readonly reason: string; readonly delayMs?: number };

export interface KnownKey {
  readonly uri: string;
  readonly ownerUri: string | null;
  readonly material: string;
  readonly expiresAt: Date | null;
  /** Whether its owner names it in return. */
  readonly isListed: boolean;
  readonly isFresh: boolean;
}

/** A key that its owner withdrew without telling anyone stops working after this long. */
const FRESH = sql`fetched_at > now() - interval '1 day'`;

export const refused = (reason: string): Extract<Verdict, { kind: 'refused' }> => ({ kind: 'refused', reason });

/** Decides who signed something. Nothing is refused for want of a key, except against a fetch made after it arrived. */
@Injectable()
export class KeyVerifier {
  private readonly parsedKeys = new LRUCache<string, KeyObject>({ max: 10_000 });
  private readonly fetching = new Map<string, Promise<unknown>>();

  constructor(
    private readonly database: Database,
    private readonly fetcher: DocumentFetcher,
    private readonly remoteActors: RemoteActors,
    private readonly settings: Settings,
    private readonly fetches: RemoteFetches,
  ) {}

  async knownKeys(tenant: Tenant, keyIds: readonly string[]): Promise<Map<string, KnownKey>> {
    const keys = await this.database.rows<KnownKey>(sql`
      SELECT uri, owner_uri, material, expires_at, ${FRESH} AS is_fresh,
        EXISTS (SELECT FROM remote_actors a WHERE a.tenant_id = k.tenant_id AND a.uri = k.owner_uri AND k.uri = ANY(a.key_ids)) AS is_listed
      FROM remote_keys k WHERE tenant_id = ${tenant.id} AND uri = ANY(${keyIds})`);
    return new Map(keys.map((key) => [key.uri, key]));
  }

  /** The signer, if a key that is already known settles it. */
  signerByKnownKey(claim: Claim, key: KnownKey | undefined): string | undefined {
    return key?.ownerUri && key.isListed && this.fits(claim, key) ? key.ownerUri : undefined;
  }

  async verify(fetchContext: FetchContext, claim: Claim): Promise<Verdict> {
    const { tenant } = fetchContext;
    const { keyId } = claim;
    const fittingKey = async (): Promise<KnownKey | undefined> => {
      const key = (await this.knownKeys(tenant, [keyId])).get(keyId);
      return key && this.fits(claim, key) ? key : undefined;
    };

    let key = await fittingKey();
    if (!key?.isFresh) {
      const obstacle = await this.refetch(fetchContext, keyId, claim.receivedAt);
      // Without a new fetch, a key that fits is good enough: an old one, or one that a fetch under way has just brought.
      key = obstacle?.kind === 'refused' ? undefined : await fittingKey();
      if (obstacle && !key) return obstacle;
    }
    if (!key)
      return refused(
        `The signature does not verify with ${keyId}, or that key is not published, has expired or cannot be read.`,
      );

    const signer = key.ownerUri ?? claim.actor;
    if (signer === undefined || !sameOrigin(signer, keyId)) {
      return refused(
        `${keyId} is a shared key, so a signed ActivityPub-Actor header must name an actor on its server.`,
      );
    }
    if (await this.lists(tenant, signer, keyId)) return { kind: 'verified', signer };
    const obstacle = await this.refetch(fetchContext, signer, claim.receivedAt);
    if (await this.lists(tenant, signer, keyId)) return { kind: 'verified', signer };
    return obstacle ?? refused(`${signer} does not list the key ${keyId}.`);
  }

  private fits({ isSignedBy, receivedAt }: Claim, { material, expiresAt }: KnownKey): boolean {
    const key = this.parsedKeys.get(material) ?? parsePublicKey(material);
    if (!key || (expiresAt && expiresAt <= receivedAt)) return false;
    this.parsedKeys.set(material, key);
    return isSignedBy(key);
  }

  private async lists(tenant: Tenant, actor: string, keyId: string): Promise<boolean> {
    const query = sql`SELECT FROM remote_actors WHERE tenant_id = ${tenant.id} AND uri = ${actor} AND ${keyId} = ANY(key_ids)`;
    return (await this.database.row(query)) !== undefined;
  }

  /** Makes sure that the document was fetched after `since`, or says what stands in the way. */
  private async refetch(fetchContext: FetchContext, uri: string, since: Date): Promise<Verdict | undefined> {
    const address = withoutFragment(uri);
    const key = `${fetchContext.tenant.id} ${address}`;
    // One at a time for each document, so that a burst of claims shares one fetch.
    const turn = (this.fetching.get(key) ?? Promise.resolve()).then(() =>
      this.refetchNow(fetchContext, address, since),
    );
    const settled = turn.catch(() => undefined);
    this.fetching.set(key, settled);
    try {
      return await turn;
    } finally {
      if (this.fetching.get(key) === settled) this.fetching.delete(key);
    }
  }

  private async refetchNow(fetchContext: FetchContext, address: string, since: Date): Promise<Verdict | undefined> {
    const { tenant } = fetchContext;
    const last = await this.fetches.last(tenant, address);
    if (last.startedAt && last.startedAt > since && last.isFinal)
      return last.failure === null ? undefined : refused(last.failure);
    const delayMs =
      (last.startedAt?.getTime() ?? 0) + this.settings.env.BELLOWS_KEY_REFETCH_INTERVAL - last.now.getTime();
    if (delayMs > 0) return { kind: 'later', reason: last.failure ?? `${address} was fetched a moment ago.`, delayMs };

    let fetched = await this.fetcher.fetch(fetchContext, address);
    if (fetched.ok && !sameOrigin(fetched.id, address))
      fetched = { ok: false, isFinal: true, reason: `${address} redirects to another server.` };
    if (fetched.ok) await this.remoteActors.learn(tenant, address, fetched.document);
    await this.fetches.record(tenant, address, last.now, fetched.ok ? undefined : fetched);
    if (fetched.ok) return undefined;
    return fetched.isFinal ? refused(fetched.reason) : { kind: 'later', reason: fetched.reason };
  }
}

import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import type { Tenant } from '#accounts';
import { type JsonObject, omit, readDocument, unembed } from '#activitystreams';
import { OutboundClient, PeerRules } from '#federation';
import { unknownObject } from '#forgefed/access';
import { Settings } from '#platform';
import { formatMagnet, getContent, MAX_ROOT_BYTES, parseMagnet, SealedError, urnOf } from '#sealed';
import { Chunks, type Payer } from './chunks.js';

/** A store that has not answered is asked last for this long, or a dead one would cost a time-out for each chunk. */
const SHUNNED_MS = 60_000;

/** Finds chunks here or in other stores. Those are told only a chunk's name, and are believed only if its hash is right. */
@Injectable()
export class ChunkFinder {
  private readonly silent = new LRUCache<string, true>({ max: 1000, ttl: SHUNNED_MS });

  constructor(
    private readonly chunks: Chunks,
    private readonly client: OutboundClient,
    private readonly rules: PeerRules,
    private readonly settings: Settings,
  ) {}

  /** Keeps a copy of what it fetches. The store of `origin` is asked before the deployment's others. */
  async find(payer: Payer, urn: string, origin?: string): Promise<Buffer | undefined> {
    const { tenant } = payer;
    const own = await this.chunks.find(tenant, urn);
    if (own || !tenant.isFederated) return own;

    const isSilent = (store: string): number => Number(this.silent.has(`${tenant.id} ${store}`));
    // Which stores a deployment asks would tell whose an onion is.
    const others = tenant.isOnion ? [] : this.settings.env.BELLOWS_OTHER_STORES;
    const stores = new Set([...(origin ? [`${origin}/read-only-cas`] : []), ...others]);
    for (const store of [...stores].sort((left, right) => isSilent(left) - isSilent(right))) {
      const chunk = await this.ask(tenant, store, urn);
      if (chunk) return this.chunks.put(payer, chunk).then(() => chunk);
    }
    return undefined;
  }

  /** The document that a magnet URI is the id of. Anyone could have sealed it, so it cannot say who wrote it. */
  async document(payer: Payer, uri: string): Promise<JsonObject> {
    const { BELLOWS_MAX_DOCUMENT_BYTES: maxBytes, BELLOWS_MAX_JSON_DEPTH: maxDepth } = this.settings.env;
    const { BELLOWS_MAX_JSON_VALUES: maxValues } = this.settings.env;
    const magnet = parseMagnet(uri);
    if (!magnet.ok) throw unknownObject(magnet.reason);
    try {
      const { size, bytes } = await getContent(magnet.value, (urn) => this.find(payer, urn));
      const document =
        size > maxBytes ? undefined : readDocument(Buffer.concat(await Array.fromAsync(bytes)), maxDepth, maxValues);
      if (!document?.ok)
        throw unknownObject('That is a file, not an ActivityStreams object. "bellows cas get" fetches it.');
      return {
        ...unembed(omit(document.value, '@id', 'attributedTo', 'actor'), () => true),
        id: formatMagnet(magnet.value),
      };
    } catch (error) {
      throw error instanceof SealedError ? unknownObject(error.message) : error;
    }
  }

  private async ask(tenant: Tenant, store: string, urn: string): Promise<Buffer | undefined> {
    const url = new URL(store);
    if (url.origin === tenant.origin || (await this.rules.wasBlocked(tenant, url.origin))) return undefined;
    url.searchParams.set('xt', urn);
    const answer = await this.client.send(tenant, {
      method: 'GET',
      url: url.href,
      headers: () => Promise.resolve({}),
      maxBytes: MAX_ROOT_BYTES,
    });
    if (answer.kind !== 'answered' || answer.cutShortBy) this.silent.set(`${tenant.id} ${store}`, true);
    return answer.kind === 'answered' && answer.status === 200 && urnOf(answer.body) === urn ? answer.body : undefined;
  }
}

import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { normalUsername, type Tenant } from '#accounts';
import {
  ACCEPT_ACTIVITYSTREAMS,
  idOf,
  idsOf,
  invalid,
  isActivityStreams,
  isList,
  isObject,
  type JsonObject,
  many,
  objectOf,
  omit,
  originOf,
  readDocument,
  repositoryIdIn,
  sameOrigin,
  textOf,
  typeOf,
} from '#activitystreams';
import {
  BLOCKED,
  failedForGood,
  type Fetched,
  type LocalActor,
  LocalActors,
  OutboundClient,
  PeerRules,
} from '#federation';
import { Lookup } from '#forgefed/resources';
import { Settings, tenantAddress } from '#platform';
import { type Findings, SearchIndex, type SearchQuery } from './search-index.js';

export interface SearchResults extends Findings {
  readonly pages: number;
  /** The servers that were asked and gave no answer in time. */
  readonly unanswered: readonly string[];
}

const HANDLE = /^(?:acct:|@)?([^\s@/]+)@([^\s@/]+)$/i;

/** Anyone searches the tenant itself. For a person of its own, it also looks things up and asks other servers. */
@Injectable()
export class Search {
  constructor(
    private readonly index: SearchIndex,
    private readonly actors: LocalActors,
    private readonly lookup: Lookup,
    private readonly client: OutboundClient,
    private readonly rules: PeerRules,
    private readonly settings: Settings,
  ) {}

  async find(tenant: Tenant, query: SearchQuery, person: LocalActor | undefined): Promise<SearchResults> {
    const { text, perPage } = query;
    const reader = tenant.isFederated ? person : undefined;
    if (reader && (HANDLE.test(text) || originOf(text))) return this.resolve(tenant, reader, query);
    const peers = reader && text ? tenant.searchPeers : [];
    const [own, ...others] = await Promise.all([
      this.index.find(tenant, query),
      ...peers.map((origin) => this.inTime(this.ask(tenant, origin, query))),
    ]);
    const all = [own, ...others.filter((findings) => findings !== undefined)];
    return {
      total: all.reduce((sum, { total }) => sum + total, 0),
      items: all.flatMap(({ items }) => items),
      pages: Math.ceil(Math.max(...all.map(({ total }) => total)) / perPage),
      unanswered: peers.filter((_origin, index) => others[index] === undefined),
    };
  }

  private async resolve(tenant: Tenant, reader: LocalActor, { text, page }: SearchQuery): Promise<SearchResults> {
    const [, user, host = ''] = HANDLE.exec(text) ?? [];
    const origin = user === undefined ? originOf(text) : tenantAddress.safeParse(host).data?.origin;
    const lookUp = async (): Promise<Fetched<{ document: JsonObject }>> => {
      const found =
        user === undefined
          ? ({ ok: true, uri: repositoryIdIn(text) } as const)
          : await this.finger(tenant, user, origin);
      return found.ok ? this.lookup.find({ tenant, reader }, found.uri) : found;
    };
    const found = await this.inTime(lookUp());
    const items = found?.ok ? [omit(found.document, '@context')] : [];
    const isAnswered = found !== undefined && (found.ok || found.isFinal);
    return {
      total: items.length,
      items: page === 1 ? items : [],
      pages: 1,
      unanswered: isAnswered ? [] : [origin ?? host],
    };
  }

  private async finger(tenant: Tenant, user: string, origin: string | undefined): Promise<Fetched<{ uri: string }>> {
    const nobody = failedForGood('No actor has that handle.');
    if (origin === undefined) return nobody;
    if (origin === tenant.origin) {
      const actor = await this.actors.byHandle(tenant, normalUsername(user));
      return actor ? { ok: true, uri: actor.uri } : nobody;
    }
    const resource = encodeURIComponent(`acct:${user.toWellFormed()}@${new URL(origin).host}`);
    const found = await this.get(
      tenant,
      `${origin}/.well-known/webfinger?resource=${resource}`,
      'application/jrd+json',
    );
    if (!found.ok) return found;
    const self = many(found.document.links)
      .map(objectOf)
      .find((link) => link?.rel === 'self' && isActivityStreams(textOf(link.type)));
    const uri = idOf(self?.href);
    return uri === undefined ? nobody : { ok: true, uri };
  }

  /** Unsigned, so the other server shows only what is public, learns nothing of who asks, and asks no further. */
  private async ask(
    tenant: Tenant,
    origin: string,
    { text, type, page, perPage }: SearchQuery,
  ): Promise<Findings | undefined> {
    const query = new URLSearchParams({
      q: text,
      ...(type && { type }),
      page: String(page),
      per_page: String(perPage),
    });
    const found = await this.get(tenant, `${origin}/search?${query.toString()}`, ACCEPT_ACTIVITYSTREAMS);
    if (!found.ok || !isList(found.document.orderedItems)) return undefined;
    const { orderedItems, totalItems } = found.document;
    // A server speaks only for its own ids.
    const items = orderedItems
      .filter(isObject)
      .filter((item) => sameOrigin(idOf(item) ?? '', origin))
      .slice(0, perPage);
    return {
      total: Number.isSafeInteger(totalItems) ? Math.max(Number(totalItems), items.length) : items.length,
      items: items.map(resultOf),
    };
  }

  private async get(tenant: Tenant, url: string, accept: string): Promise<Fetched<{ document: JsonObject }>> {
    const { BELLOWS_MAX_DOCUMENT_BYTES: maxBytes, BELLOWS_MAX_JSON_DEPTH: maxDepth } = this.settings.env;
    if (await this.rules.isBlocked(tenant, url)) return failedForGood(BLOCKED);
    const answer = await this.client.send(tenant, {
      method: 'GET',
      url,
      headers: () => Promise.resolve({ accept }),
      maxBytes,
    });
    if (answer.kind !== 'answered') return { ok: false, isFinal: answer.kind === 'forbidden', reason: answer.reason };
    const document =
      answer.status === 200 ? readDocument(answer.body, maxDepth) : invalid(`The answer was ${answer.status}.`);
    return document.ok ? { ok: true, document: document.value } : { ...document, isFinal: answer.status < 500 };
  }

  private inTime<Result>(work: Promise<Result>): Promise<Result | undefined> {
    return Promise.race([work, sleep(this.settings.env.BELLOWS_SEARCH_DEADLINE, undefined, { ref: false })]);
  }
}

function resultOf(item: JsonObject): JsonObject {
  const url = idsOf(item.url).find(originOf);
  return {
    id: idOf(item),
    type: typeOf(item),
    name: textOf(item.name),
    summary: textOf(item.summary),
    url: url ?? idOf(item),
  };
}

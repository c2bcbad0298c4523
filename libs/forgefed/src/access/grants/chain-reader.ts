import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { sameOrigin } from '#activitystreams';
import {
  DocumentFetcher,
  failedForGood,
  type FetchContext,
  type Fetched,
  type FetchFailure,
  type LocalActor,
} from '#federation';
import { Settings } from '#platform';
import { Database } from '#store';
import { ActorTypes } from './actor-types.js';
import { flawInLink, grantorOf, type Link, parseGrant, roleOfChain } from './chain.js';
import { Grants } from './grants.js';

/** A chain whose remote links their issuers have just confirmed, or why there is none. */
export type Evidence = Fetched<{ chain: readonly Link[] }>;

/** Gathers the chain behind a Grant. Each link comes from its own issuer: an embedded copy proves nothing. */
@Injectable()
export class ChainReader {
  constructor(
    private readonly database: Database,
    private readonly grants: Grants,
    private readonly fetcher: DocumentFetcher,
    private readonly types: ActorTypes,
    private readonly settings: Settings,
  ) {}

  /** As the server, not as the resource: an issuer could not fetch the key of a private one that it has never dealt with. */
  async read(tenant: Tenant, resource: LocalActor, holder: string, capability: string): Promise<Evidence> {
    const { BELLOWS_MAX_GRANT_CHAIN: maxLinks } = this.settings.env;
    const fetchContext = { tenant };
    const now = new Date();
    const links: Link[] = [];
    for (let uri: string | undefined = capability; uri !== undefined; uri = links.at(-1)?.parent) {
      if (links.some((link) => link.uri === uri)) return failedForGood('The chain of Grants loops.');
      if (links.length === maxLinks) return failedForGood(`The chain of Grants is longer than ${maxLinks} links.`);
      const found = await this.link(fetchContext, uri);
      if (!found.ok) return found;
      const flaw = flawInLink(found.link, {
        resource: grantorOf(resource, links[0] ?? found.link),
        holder: links.at(-1)?.issuer ?? holder,
        now,
      });
      if (flaw) return failedForGood(flaw);
      links.push(found.link);
    }

    const chain = links.slice(0, 1);
    for (const link of links.slice(1)) {
      const found = await this.types.of({ tenant }, link.holder);
      if (!found.ok) return found;
      chain.push({ ...link, holderType: found.type });
    }
    // The whole chain is sound before any issuer is asked about it.
    const role = roleOfChain(chain, { resource: grantorOf(resource, chain[0]), holder, now });
    if (!role.ok) return failedForGood(role.reason);
    const failures = await Promise.all(
      chain.filter(({ uri }) => !tenant.owns(uri)).map((link) => this.confirm(fetchContext, link)),
    );
    return failures.find((failure) => failure?.isFinal) ?? failures.find(Boolean) ?? { ok: true, chain };
  }

  async link(fetchContext: FetchContext, uri: string): Promise<Fetched<{ link: Link }>> {
    if (fetchContext.tenant.owns(uri)) {
      const link = await this.grants.asLink(this.database, uri);
      return link ? { ok: true, link } : failedForGood(`${uri} is not a Grant that this server made.`);
    }
    const fetched = await this.fetcher.fetch(fetchContext, uri);
    if (!fetched.ok) return fetched;
    const link = parseGrant(fetched.document);
    if (!link.ok) return failedForGood(link.reason);
    return link.value.uri === uri
      ? { ok: true, link: link.value }
      : failedForGood(`${uri} serves a Grant with another id.`);
  }

  private async confirm(
    fetchContext: FetchContext,
    { uri, issuer, liveness }: Link,
  ): Promise<FetchFailure | undefined> {
    if (liveness === undefined || !sameOrigin(liveness, issuer))
      return failedForGood(`The Grant ${uri} needs one "result" on its issuer's server.`);
    const failure = await this.fetcher.probe(fetchContext, liveness);
    return failure?.isFinal ? failedForGood(`The Grant ${uri} has been revoked.`) : failure;
  }
}

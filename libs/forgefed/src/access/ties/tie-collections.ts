import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { idOf, type JsonObject, many, objectOf, sameOrigin, typeOf } from '#activitystreams';
import { DocumentFetcher, failedForGood, type FetchContext, type Fetched, LocalActors } from '#federation';
import type { Session } from '#store';
import { endNamedBy, endsOf, type TieEnd } from '../tie-kinds.js';
import { Ties } from './ties.js';

/** Reads the collections of collaborators and links, wherever their owners are. */
@Injectable()
export class TieCollections {
  constructor(
    private readonly actors: LocalActors,
    private readonly ties: Ties,
    private readonly fetcher: DocumentFetcher,
  ) {}

  /** The actor that an id is, or is a collection of. A private collection cannot be fetched, so the addressees are a hint. */
  async ownerOf(
    fetchContext: FetchContext,
    uri: string,
    addressees: readonly string[] = [],
  ): Promise<Fetched<{ owner: string }>> {
    if (fetchContext.tenant.owns(uri)) return { ok: true, owner: uri.split('/').slice(0, 5).join('/') };
    const hinted = addressees.find((actor) => uri === actor || uri.slice(0, uri.lastIndexOf('/')) === actor);
    if (hinted) return { ok: true, owner: hinted };
    const fetched = await this.fetcher.fetch(fetchContext, uri);
    if (!fetched.ok) return fetched;
    const owner = fetched.document.inbox ? fetched.id : idOf(fetched.document.context);
    return owner !== undefined && sameOrigin(owner, uri)
      ? { ok: true, owner }
      : failedForGood(`${uri} does not name its owner as "context".`);
  }

  /** Whose collection it is and which, by the owner's own word. */
  async identify(
    fetchContext: FetchContext,
    uri: string,
    addressees: readonly string[],
  ): Promise<Fetched<{ owner: string; end: TieEnd }>> {
    const found = await this.ownerOf(fetchContext, uri, addressees);
    if (!found.ok) return found;
    const { owner } = found;
    let end: TieEnd | undefined;
    if (fetchContext.tenant.owns(owner)) {
      const actor = await this.actors.byUri(fetchContext.tenant, owner);
      end = actor && endNamedBy(actor, uri);
    } else {
      const fetched = await this.describe(fetchContext, owner);
      if (!fetched.ok) return fetched;
      end = endsOf(typeOf(fetched.document) ?? '').find(({ collection }) => idOf(fetched.document[collection]) === uri);
    }
    return end ? { ok: true, owner, end } : failedForGood(`${uri} is not a collection of links.`);
  }

  async localMembers(session: Session, tenant: Tenant, owner: string, end: TieEnd): Promise<string[]> {
    const actor = await this.actors.byUri(tenant, owner, session);
    return actor ? this.ties.others(session, actor, end) : [];
  }

  async remoteMembers(fetchContext: FetchContext, owner: string, end: TieEnd): Promise<Fetched<{ members: string[] }>> {
    const fetched = await this.fetcher.fetch(fetchContext, owner);
    if (!fetched.ok) return fetched;
    const [members, passed] = [new Set<string>(), new Set<string | undefined>()];
    for (let next = fetched.document[end.collection]; next;) {
      const embedded = objectOf(next);
      const isHere = embedded !== undefined && isListed(embedded);
      // Pages that go round in a circle have all been read.
      if (!isHere && passed.size === passed.add(idOf(next)).size) break;
      const page = isHere
        ? ({ ok: true, document: embedded } as const)
        : await this.fetcher.fetch(fetchContext, idOf(next) ?? '');
      if (!page.ok) return page;
      const { document } = page;
      // The specification's examples name a lone parent instead of a collection.
      if (document.inbox) return { ok: true, members: [idOf(document) ?? ''] };
      for (const item of many(document.orderedItems ?? document.items)) {
        const member = idOf(objectOf(item)?.object ?? item);
        if (member !== undefined) members.add(member);
      }
      next = document.next ?? (isListed(document) ? undefined : document.first);
    }
    return { ok: true, members: [...members] };
  }

  /** As the server if the reader is not shown it: a private actor shows its outline to the servers that it deals with. */
  private async describe(fetchContext: FetchContext, actor: string): Promise<Fetched<{ document: JsonObject }>> {
    const fetched = await this.fetcher.fetch(fetchContext, actor);
    return fetched.ok || !fetched.isFinal ? fetched : this.fetcher.fetch({ tenant: fetchContext.tenant }, actor);
  }
}

const isListed = (collection: JsonObject): boolean => 'orderedItems' in collection || 'items' in collection;

import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { actorIdIn, idOf, type JsonObject, sameOrigin, typesOf } from '#activitystreams';
import {
  ActorProperties,
  DocumentFetcher,
  failedForGood,
  type FetchContext,
  type Fetched,
  LocalActors,
  ObjectStore,
} from '#federation';
import { Access, HeldGrants, required, roleOn } from '#forgefed/access';
import { ManagedObjects } from '#forgefed/engine';
import { Branches } from '../repositories/branches.js';

/** A document, and the id that it was asked for by. */
export type Found = Fetched<{ id: string; document: JsonObject }>;

/** Reads a document wherever it lives. A local one is shown only to an actor that could fetch it. */
@Injectable()
export class Lookup {
  constructor(
    private readonly actors: LocalActors,
    private readonly properties: ActorProperties,
    private readonly items: ManagedObjects,
    private readonly branches: Branches,
    private readonly objects: ObjectStore,
    private readonly fetcher: DocumentFetcher,
    private readonly access: Access,
    private readonly held: HeldGrants,
  ) {}

  async find(
    fetchContext: FetchContext,
    uri: string,
    viewer = fetchContext.reader?.uri,
  ): Promise<Fetched<{ document: JsonObject }>> {
    const { tenant, reader } = fetchContext;
    if (!tenant.owns(uri)) {
      const capability = reader && (await this.held.best(reader, uri));
      // A private resource shows its key only to servers that it deals with, so without a Grant the server asks.
      return this.fetcher.fetchAuthoritative(
        capability || reader?.type === 'Person' ? { ...fetchContext, capability } : { tenant },
        uri,
      );
    }
    const document = await this.local(tenant, uri, viewer);
    return document && document.type !== 'Tombstone'
      ? { ok: true, document }
      : { ...failedForGood(`There is nothing at ${uri}, or you may not see it.`), isAbsent: true };
  }

  /** As `find`, for a document that must be of one type, and be what that very id names. */
  async typed(fetchContext: FetchContext, uri: string | undefined, type: string, viewer?: string): Promise<Found> {
    if (uri === undefined) return failedForGood(`It must name a ${type} by its id.`);
    const found = await this.find(fetchContext, uri, viewer);
    if (!found.ok) return found;
    return typesOf(found.document).includes(type) && idOf(found.document) === uri
      ? { ...found, id: uri }
      : failedForGood(`${uri} is not the id of a ${type}.`);
  }

  /** What a stranger cannot read is private, whichever software hosts it. So is an actor that shows only its outline. */
  async isPublic(tenant: Tenant, actor: string): Promise<boolean> {
    const found = await this.find({ tenant }, actor);
    if (!found.ok && !found.isFinal) required(found);
    return found.ok && found.document.visibility !== 'private';
  }

  private async local(tenant: Tenant, uri: string, viewer: string | undefined): Promise<JsonObject | undefined> {
    const branch = uri.includes('/branches/') ? await this.branches.describe(tenant, uri) : undefined;
    const actor = await (branch ? this.actors.byId(branch.repositoryId) : this.actors.byUri(tenant, actorIdIn(uri)));
    if (!actor) return (await this.objects.findReadable(tenant, uri, viewer))?.document;
    if (await this.access.check(tenant, actor, viewer, 'visit')) return undefined;
    if (uri === actor.uri)
      return {
        id: uri,
        type: actor.type,
        preferredUsername: actor.handle ?? undefined,
        ...actor.profile,
        ...(await this.properties.of(tenant, actor)),
      };
    const item = await this.items.find(actor, uri);
    if (item?.isConfidential && (await this.access.check(tenant, actor, viewer, roleOn(item, viewer, 'visit'))))
      return undefined;
    return branch?.document ?? (item && (await this.items.describe(actor, uri)));
  }
}

/** The actor that answers for a ticket or the like. Only one on the document's own server can. */
export function managerOf(document: JsonObject): string | undefined {
  const id = idOf(document);
  return [document.managedBy, document.context].map(idOf).find((uri) => uri && id && sameOrigin(uri, id));
}

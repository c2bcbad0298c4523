import { Injectable } from '@nestjs/common';
import { actorIdIn, idOf, itemIdIn, parseActor, sameOrigin, typeOf } from '#activitystreams';
import {
  ActivityStore,
  DocumentFetcher,
  failedForGood,
  type FetchContext,
  type Fetched,
  LocalActors,
  ObjectStore,
  RemoteActors,
} from '#federation';
import { ManagedObjects } from '#forgefed/engine';
import { Problem } from '#platform';
import { Access } from '../grants/access.js';
import { HeldGrants } from '../grants/held-grants.js';
import { TieCollections } from '../ties/tie-collections.js';

/** Finds the actor that answers for an id: the actor itself, an object's manager or author, or an activity's actor. */
@Injectable()
export class Managers {
  constructor(
    private readonly actors: LocalActors,
    private readonly remoteActors: RemoteActors,
    private readonly objects: ObjectStore,
    private readonly activities: ActivityStore,
    private readonly fetcher: DocumentFetcher,
    private readonly access: Access,
    private readonly held: HeldGrants,
    private readonly collections: TieCollections,
    private readonly items: ManagedObjects,
  ) {}

  /** `object` is the true id, where `uri` was only an address that leads to it. */
  async find(fetchContext: FetchContext, uri: string): Promise<Fetched<{ manager: string; object: string }>> {
    const known = await this.known(fetchContext, uri);
    if (known !== undefined) return { ok: true, manager: known, object: uri };
    if (fetchContext.tenant.owns(uri)) return failedForGood(`There is nothing at ${uri}, or you may not see it.`);

    const capability = fetchContext.reader && (await this.held.best(fetchContext.reader, uri));
    const fetched = await this.fetcher.fetchAuthoritative({ ...fetchContext, capability }, uri);
    // Its server is away, but the reader holds a Grant for it and its inbox is known, so delivery can keep trying.
    const canWait =
      !fetched.ok &&
      !fetched.isFinal &&
      capability &&
      (await this.remoteActors.known(fetchContext.tenant, actorIdIn(uri)));
    if (canWait) return { ok: true, manager: actorIdIn(uri), object: uri };
    if (!fetched.ok) return fetched;
    const { id, document } = fetched;
    if (parseActor(document).ok) {
      await this.remoteActors.learn(fetchContext.tenant, id, document);
      return { ok: true, manager: id, object: id };
    }
    // A ticket is attributed to its author, and managed by its tracker.
    const tracker = typeOf(document) === 'Ticket' ? document.context : undefined;
    const candidates = [document.managedBy, tracker, document.actor, document.attributedTo, document.context].map(idOf);
    const manager = candidates.find((candidate) => candidate !== undefined && sameOrigin(candidate, id));
    return manager === undefined
      ? failedForGood(`${uri} names no actor that answers for it.`)
      : { ok: true, manager, object: id };
  }

  /** As `find`, for a client that is waiting. */
  async require(fetchContext: FetchContext, uri: string): Promise<{ manager: string; object: string }> {
    return required(await this.find(fetchContext, uri));
  }

  /** For an id that is an actor or one of its collections. */
  async requireOwner(
    fetchContext: FetchContext,
    uri: string,
    addressees: readonly string[],
  ): Promise<{ manager: string }> {
    // A private collection cannot be fetched without a Grant for its owner, whose id is usually the start of its own.
    const parent = uri.slice(0, uri.lastIndexOf('/'));
    const isHeld = async (actor: string): Promise<boolean> =>
      fetchContext.reader !== undefined && (await this.held.best(fetchContext.reader, actor)) !== undefined;
    const hints =
      actorIdIn(uri) !== uri
        ? [actorIdIn(uri)]
        : (await isHeld(uri))
          ? [uri]
          : (await isHeld(parent))
            ? [parent]
            : addressees;
    return this.require(fetchContext, required(await this.collections.ownerOf(fetchContext, uri, hints)).owner);
  }

  private async known({ tenant, reader }: FetchContext, uri: string): Promise<string | undefined> {
    if (tenant.owns(uri)) {
      const actor = await this.actors.byUri(tenant, actorIdIn(uri));
      const exists = actor && (actor.uri === uri || (await this.items.find(actor, uri)));
      // If a link in the chain cannot be reached just now, the resource will try it again.
      if (exists)
        return (await this.access.check(tenant, actor, reader?.uri, 'visit'))?.isFinal ? undefined : actor.uri;
    } else if ((await this.remoteActors.known(tenant, uri))?.isPrivate === false) {
      return uri;
    }
    const object = itemIdIn(uri) ? undefined : await this.objects.findReadable(tenant, uri, reader?.uri);
    if (object) return object.isDeleted ? undefined : object.ownerUri;
    return reader && (await this.activities.findKnownTo(tenant, uri, reader))?.actor;
  }
}

export function required<Value>(found: Fetched<Value>): Value {
  if (found.ok) return found;
  throw found.isFinal ? unknownObject(found.reason) : new Problem(502, 'peer-unavailable', found.reason);
}

export const unknownObject = (reason: string): Problem => new Problem(422, 'unknown-object', reason);

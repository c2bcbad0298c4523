import { Injectable } from '@nestjs/common';
import { idOf, parseActor, sameOrigin } from '#activitystreams';
import {
  ActivityStore,
  DocumentFetcher,
  type Errand,
  failedForGood,
  type Fetched,
  LocalActors,
  ObjectStore,
  RemoteActors,
} from '#federation';
import { Problem } from '#platform';

/** Finds the actor that answers for an id: the actor itself, an object's manager or author, or an activity's actor. */
@Injectable()
export class Managers {
  constructor(
    private readonly actors: LocalActors,
    private readonly remoteActors: RemoteActors,
    private readonly objects: ObjectStore,
    private readonly activities: ActivityStore,
    private readonly fetcher: DocumentFetcher,
  ) {}

  /** `object` is the true id, where `uri` was only an address that leads to it. */
  async find(errand: Errand, uri: string): Promise<Fetched<{ manager: string; object: string }>> {
    const known = await this.known(errand, uri);
    if (known !== undefined) return { ok: true, manager: known, object: uri };
    if (errand.tenant.owns(uri)) return failedForGood(`There is nothing at ${uri}, or you may not see it.`);

    const fetched = await this.fetcher.fetchAuthoritative(errand, uri);
    if (!fetched.ok) return fetched;
    const { id, document } = fetched;
    if (parseActor(document).ok) {
      await this.remoteActors.learn(errand.tenant, id, document);
      return { ok: true, manager: id, object: id };
    }
    const candidates = [document.managedBy, document.actor, document.attributedTo, document.context].map(idOf);
    const manager = candidates.find((candidate) => candidate !== undefined && sameOrigin(candidate, id));
    return manager === undefined
      ? failedForGood(`${uri} names no actor that answers for it.`)
      : { ok: true, manager, object: id };
  }

  /** As `find`, for a client that is waiting. */
  async require(errand: Errand, uri: string): Promise<{ manager: string; object: string }> {
    const found = await this.find(errand, uri);
    if (found.ok) return found;
    throw found.isFinal ? unknownObject(found.reason) : new Problem(502, 'peer-unavailable', found.reason);
  }

  private async known({ tenant, reader }: Errand, uri: string): Promise<string | undefined> {
    const isLocal = tenant.owns(uri);
    const actor = await (isLocal ? this.actors.byUri(tenant, uri) : this.remoteActors.known(tenant, uri));
    if (actor) return uri;
    const object = await this.objects.findReadable(tenant, uri, reader?.uri);
    if (object) return object.isDeleted ? undefined : object.ownerUri;
    return reader && (await this.activities.findKnownTo(tenant, uri, reader))?.actor;
  }
}

export const unknownObject = (reason: string): Problem => new Problem(422, 'unknown-object', reason);

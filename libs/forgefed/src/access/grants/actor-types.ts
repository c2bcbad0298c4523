import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { failedForGood, type FetchContext, type Fetched, LocalActors, RemoteActors } from '#federation';
import { Database, type Session } from '#store';

/** What kind of actor an id is, here or elsewhere. */
@Injectable()
export class ActorTypes {
  constructor(
    private readonly database: Database,
    private readonly actors: LocalActors,
    private readonly remoteActors: RemoteActors,
  ) {}

  async known(session: Session, tenant: Tenant, uri: string): Promise<string | undefined> {
    return (
      await (tenant.owns(uri) ? this.actors.byUri(tenant, uri, session) : this.remoteActors.known(tenant, uri, session))
    )?.type;
  }

  async of(fetchContext: FetchContext, uri: string): Promise<Fetched<{ type: string }>> {
    const type = await this.known(this.database, fetchContext.tenant, uri);
    if (type !== undefined) return { ok: true, type };
    if (fetchContext.tenant.owns(uri)) return failedForGood(`${uri} is not an actor.`);
    const found = await this.remoteActors.resolve(fetchContext, uri);
    if (!found.ok) return found;
    return found.actor.uri === uri
      ? { ok: true, type: found.actor.type }
      : failedForGood(`${uri} is not an actor's own id.`);
  }
}

import type { Tenant } from '#accounts';
import { type LocalActor, type LocalActors, localId } from '#federation';
import { Problem } from '#platform';

export const unknownActor = (): Problem =>
  new Problem(404, 'not-found', 'There is no such actor, or you may not see it.');

export async function requireActor(actors: LocalActors, tenant: Tenant, slug: string): Promise<LocalActor> {
  const actor = await actors.byUri(tenant, localId(tenant, 'actors', slug));
  if (!actor) throw unknownActor();
  return actor;
}

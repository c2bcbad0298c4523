import type { LocalActor, LocalActors } from '#federation';
import type { EventContext } from '#forgefed/engine';

/** The repository that a tracker is for, if that is on this tenant. Any other resource is its own home. */
export async function homeOf(
  actors: LocalActors,
  { transaction, tenant, resource }: EventContext,
): Promise<LocalActor> {
  const { tracksTicketsFor, tracksPatchesFor, tracksReleasesFor } = resource.relations;
  const tracked = tracksTicketsFor ?? tracksPatchesFor ?? tracksReleasesFor;
  return (tracked === undefined ? undefined : await actors.byUri(tenant, tracked, transaction)) ?? resource;
}

import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { idOf, invalid, type JsonObject, originOf, type Parsed, parsed } from '#activitystreams';
import { Acquaintances, type ActorState, type LocalActor, LocalActors } from '#federation';
import type { Transaction } from '#store';

/** By the property of a Repository that names each. */
const OWN_TRACKERS = {
  ticketsTrackedBy: { type: 'TicketTracker', suffix: 'tickets', tracks: 'tracksTicketsFor', title: 'Issues' },
  sendPatchesTo: { type: 'PatchTracker', suffix: 'patches', tracks: 'tracksPatchesFor', title: 'Merge requests' },
  releasesTrackedBy: { type: 'ReleaseTracker', suffix: 'releases', tracks: 'tracksReleasesFor', title: 'Releases' },
} as const;

export const TRACKER_PROPERTIES = Object.keys(OWN_TRACKERS) as (keyof typeof OWN_TRACKERS)[];

/** What a Create or an Edit asks for under each property: a tracker of the repository's own, none, or a pointer to another. */
export type TrackerChoices = Readonly<Record<string, boolean | string>>;

export function parseTrackerChoices(given: JsonObject, byDefault?: true): Parsed<TrackerChoices> {
  const choices: Record<string, boolean | string> = {};
  for (const property of TRACKER_PROPERTIES) {
    const value = given[property] === undefined ? byDefault : (given[property] ?? false);
    const choice = typeof value === 'boolean' ? value : idOf(value);
    if (value === undefined) continue;
    if (choice === undefined || (typeof choice === 'string' && !originOf(choice)))
      return invalid(`"${property}" must be true, false or the id of a tracker.`);
    choices[property] = choice;
  }
  return parsed(choices);
}

/**
 * The trackers that come with a repository. They take its Grants, its visibility and its fate, so that nobody has to
 * keep several lists of collaborators in step, or can forget to make a private repository's merge requests private.
 */
@Injectable()
export class OwnTrackers {
  constructor(
    private readonly actors: LocalActors,
    private readonly acquaintances: Acquaintances,
  ) {}

  /** Returns the repository as it then is. A tracker that is no longer named keeps its tickets, and can be named again. */
  async choose(
    transaction: Transaction,
    tenant: Tenant,
    repository: LocalActor,
    choices: TrackerChoices,
  ): Promise<LocalActor> {
    const relations: Record<string, string | null> = {};
    for (const property of TRACKER_PROPERTIES) {
      const [choice, { type, suffix, tracks, title }] = [choices[property], OWN_TRACKERS[property]];
      if (choice === undefined) continue;
      const uri = `${repository.uri}-${suffix}`;
      relations[property] = choice === true ? uri : choice || null;
      if (choice !== true || (await this.actors.byUri(tenant, uri, transaction))) continue;
      await this.actors.create(transaction, tenant, {
        uri,
        type,
        ...inherited(repository, title),
        relations: { [tracks]: repository.uri },
      });
    }
    return this.actors.relate(transaction, repository, relations);
  }

  /** Brings them in line with a repository that was edited or deleted. Returns each as it was and as it is. */
  async follow(transaction: Transaction, tenant: Tenant, repository: LocalActor): Promise<[LocalActor, LocalActor][]> {
    const changed: [LocalActor, LocalActor][] = [];
    for (const { suffix, title } of repository.type === 'Repository' ? Object.values(OWN_TRACKERS) : []) {
      const found = await this.actors.byUri(tenant, `${repository.uri}-${suffix}`, transaction);
      const tracker = found && (await this.actors.lock(transaction, found.id));
      if (!tracker) continue;
      if (repository.deletedAt) {
        await this.acquaintances.addFollowers(transaction, tracker);
        changed.push([tracker, await this.actors.markDeleted(transaction, tracker)]);
        continue;
      }
      const { profile, ...access } = inherited(repository, title);
      changed.push([
        tracker,
        await this.actors.update(transaction, tracker, { ...access, profile: { ...tracker.profile, ...profile } }),
      ]);
    }
    return changed;
  }
}

/** What a tracker that came with a repository cannot set for itself. */
export const INHERITED_SETTINGS = ['name', 'visibility', 'isArchived', 'isFederated'];

function inherited({ profile, visibility, isFederated }: LocalActor, title: string): Omit<ActorState, 'office'> {
  const name = `${title} - ${profile.name ?? ''}`.slice(0, 200).toWellFormed();
  return { visibility, isFederated, profile: { name, isArchived: profile.isArchived } };
}

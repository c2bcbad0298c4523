import { Injectable } from '@nestjs/common';
import {
  idOf,
  invalid,
  type JsonObject,
  omit,
  originOf,
  type Parsed,
  parsed,
  repositoryIdIn,
  textOf,
} from '#activitystreams';
import { LocalActors, type Outgoing } from '#federation';
import { TieChanges, type Trigger } from '#forgefed/access';
import { accepted, applied, DomainEvents, type Incoming, type Outcome, rejected, waiting } from '#forgefed/engine';
import type { Transaction } from '#store';
import { Feeds } from '../actors/feed-actors.js';
import { OwnTrackers, parseTrackerChoices, type TrackerChoices } from '../actors/own-trackers.js';
import { overQuota } from '../actors/quotas.js';
import { Repositories } from '../repositories/repositories.js';
import { RepositoryJobs } from '../repositories/repository-jobs.js';
import { Storages } from '../repositories/storages.js';
import { parseSettings } from '../settings/resource-settings.js';

@Injectable()
export class Resources {
  constructor(
    private readonly actors: LocalActors,
    private readonly changes: TieChanges,
    private readonly repositories: Repositories,
    private readonly storages: Storages,
    private readonly ownTrackers: OwnTrackers,
    private readonly jobs: RepositoryJobs,
    private readonly feeds: Feeds,
    private readonly events: DomainEvents,
  ) {}

  /** Makes the resource that an authorised Create describes, with its sender as admin. */
  async create(transaction: Transaction, incoming: Incoming, type: string): Promise<Outcome> {
    const { tenant, recipient, activity, rowId } = incoming;
    const given = activity.object ?? {};
    const copy = type === 'Repository' ? parseCopy(given) : parsed(undefined);
    if (!copy.ok) return rejected(incoming, copy.reason);
    const source = copy.value && (await this.actors.byUri(tenant, repositoryIdIn(copy.value.origin), transaction));
    const visibility = given.visibility ?? (source?.visibility === 'private' ? 'private' : undefined);
    const settings = parseSettings(type, { ...(copy.value ? omit(given, 'origin', 'mirrors') : given), visibility });
    if (!settings.ok) return rejected(incoming, settings.reason);
    const trackers = type === 'Repository' ? parseTrackerChoices(given, true) : parsed({});
    if (!trackers.ok) return rejected(incoming, trackers.reason);
    const vcs = type === 'Repository' ? (textOf(given.versionControlSystem) ?? 'git').trim().toLowerCase() : undefined;
    if (vcs !== undefined && vcs !== 'git' && vcs !== 'darcs')
      return rejected(incoming, '"versionControlSystem" must be git or darcs.');
    if (vcs === 'darcs' && copy.value) return rejected(incoming, 'Only git repositories can be forked or mirrored.');
    const storage = vcs && (await this.storages.choose(transaction, vcs === 'darcs'));
    if (vcs === 'darcs' && storage === undefined)
      return rejected(
        incoming,
        'This server cannot host Darcs repositories: its hook service lacks the "darcs" program.',
      );
    if (type === 'Repository' && storage === undefined) {
      const reason = 'No hook service has started yet, so there is nowhere to store a repository.';
      return waiting(reason, rejected(incoming, reason));
    }
    const excess = await overQuota(transaction, tenant, type);
    if (excess) return rejected(incoming, excess);
    const resource = await this.actors.create(transaction, tenant, {
      type,
      ...settings.value,
      relations: { versionControlSystem: vcs === 'darcs' ? vcs : undefined },
    });
    if (storage !== undefined) await this.repositories.insert(transaction, resource, storage);
    if (!copy.value)
      return accepted(
        incoming,
        { result: resource.uri },
        ...(await this.establish(transaction, { ...incoming, recipient: resource }, activity.actor, trackers.value)),
      );
    const details = { ...copy.value, trackers: trackers.value };
    await this.jobs.add(transaction, {
      kind: 'copy',
      repositoryId: resource.id,
      actorId: recipient.id,
      thread: resource.uri,
      requestId: rowId,
      details,
    });
    return applied();
  }

  /** Gives a new resource its trackers and its first admin. Returns their Grant. */
  async establish(
    transaction: Transaction,
    trigger: Trigger,
    admin: string,
    trackers: TrackerChoices,
  ): Promise<Outgoing[]> {
    const { tenant, recipient: resource } = trigger;
    await this.ownTrackers.choose(transaction, tenant, resource, trackers);
    await this.feeds.provide(transaction, tenant, resource);
    await this.events.record({ transaction, tenant, resource, cause: { actor: admin } }, 'actor.created', {
      creator: admin,
    });
    return this.changes.admit(transaction, trigger, admin, 'admin');
  }
}

/** Undefined for a repository that starts empty. `forkedFrom` is the older name of `origin`. */
function parseCopy({
  origin,
  forkedFrom,
  mirrors,
}: JsonObject): Parsed<{ origin: string; isMirror: boolean } | undefined> {
  const named = [origin ?? forkedFrom, mirrors].filter((value) => value !== undefined && value !== null);
  if (named.length === 0) return parsed(undefined);
  const [uri, ...others] = new Set(named.map((value) => idOf(typeof value === 'string' ? value.trim() : value)));
  if (others.length > 0) return invalid('"mirrors" must name the same repository as "origin".');
  return uri !== undefined && originOf(uri)
    ? parsed({ origin: uri, isMirror: Boolean(mirrors) })
    : invalid('"origin" must be the id of a Repository, or an HTTP(S) clone address without credentials.');
}

import { Injectable } from '@nestjs/common';
import { Tenants } from '#accounts';
import type { JsonObject } from '#activitystreams';
import { followersOf, type LocalActor, LocalActors, Outbox, type Outgoing } from '#federation';
import { type Lane, type Next, Settings } from '#platform';
import { Database } from '#store';
import { refKey } from '#vcs';
import { Upstreams } from '../forks/upstreams.js';
import { branchDocument, Branches } from '../repositories/branches.js';
import { commitDocument, MAX_LISTED_DESCRIPTION } from '../repositories/commit-document.js';
import { type JournalEntry, PushJournal } from './push-journal.js';
import { reconcile } from './reconcile.js';
import { type HostedRepository, Volume } from './volume.js';

const BATCH = 100;

/** Announces each branch update that git made in one repository: once, and in order. */
@Injectable()
export class RepositoryLane implements Lane {
  readonly queue: string;
  readonly concurrency = 8;

  constructor(
    private readonly database: Database,
    private readonly tenants: Tenants,
    private readonly actors: LocalActors,
    private readonly volume: Volume,
    private readonly journal: PushJournal,
    private readonly branches: Branches,
    private readonly outbox: Outbox,
    private readonly upstreams: Upstreams,
    private readonly settings: Settings,
  ) {
    this.queue = journal.queue;
  }

  async drain(key: string): Promise<Next> {
    const id = Number(key);
    if (await this.volume.purge(id)) return undefined;
    let entries = await this.journal.entries(id);
    if (entries.length === 0) return undefined;
    const repository = await this.volume.open(id);
    // Only an unconfirmed update needs the refs as evidence.
    const needsEvidence = entries.some(({ isConfirmed }) => !isConfirmed);
    const actual = needsEvidence ? await repository.git.branches() : new Map<string, string>();
    if (needsEvidence) entries = await this.journal.entries(id);
    const announced = await this.branches.announced(id);
    const { made, failed } = reconcile(entries, actual, announced);
    if (made.length + failed.length === 0) return undefined;
    if (needsEvidence) await repository.git.repairHead();

    const batch = made.slice(0, BATCH);
    await this.publish(id, batch, failed, await this.commitsOf(repository, batch, announced));
    return 0;
  }

  async dueKeys(): Promise<string[]> {
    return [...(await this.journal.dueKeys()), ...(await this.volume.discarded())];
  }

  /** A branch that moves lists what is new to it. A new branch lists what no branch had before the push. */
  private async commitsOf(
    { git, uri }: HostedRepository,
    batch: readonly JournalEntry[],
    tips: Map<string, string>,
  ): Promise<Map<JournalEntry, JsonObject>> {
    const collections = new Map<JournalEntry, JsonObject>();
    for (const updates of Map.groupBy(batch, ({ push }) => push).values()) {
      const knownBefore = new Set(tips.values());
      for (const update of updates) {
        const { ref, hashBefore, hashAfter } = update;
        if (hashAfter === null) continue;
        const { commits, total } = await git.range(
          hashAfter,
          hashBefore ? [hashBefore] : knownBefore,
          this.settings.env.BELLOWS_MAX_PUSH_COMMITS,
        );
        const orderedItems = commits.map((commit) => commitDocument(uri, commit, MAX_LISTED_DESCRIPTION));
        collections.set(update, { type: 'OrderedCollection', totalItems: total, orderedItems });
        tips.set(refKey(ref), hashAfter);
      }
    }
    return collections;
  }

  private async publish(
    id: number,
    made: readonly JournalEntry[],
    failed: readonly JournalEntry[],
    commits: ReadonlyMap<JournalEntry, JsonObject>,
  ): Promise<void> {
    const actor = await this.actors.byId(id);
    if (!actor) return;
    const tenant = await this.tenants.byId(actor.tenantId);
    await this.database.transaction(async (transaction) => {
      const repository = await this.actors.lock(transaction, id);
      if (!repository || repository.deletedAt) return;
      const taken = await this.journal.take(transaction, [...made, ...failed]);
      for (const update of made.filter((entry) => taken.has(entry.id))) {
        const branch = await this.branches.move(transaction, tenant, id, update.ref, update.hashAfter);
        await this.outbox.publish(transaction, tenant, announcement(repository, update, branch, commits.get(update)));
      }
      if (made.length > 0) await this.upstreams.moved(transaction, tenant, repository.uri);
    });
  }
}

function announcement(
  repository: LocalActor,
  update: JournalEntry,
  branchUri: string,
  commits: JsonObject | undefined,
): Outgoing {
  const branch = branchDocument(branchUri, repository.uri, update.ref);
  const common = {
    to: [followersOf(repository)],
    attributedTo: update.pusherUri,
    context: repository.uri,
    hashBefore: update.hashBefore ?? undefined,
  };
  const document = commits
    ? { type: 'Push', ...common, hashAfter: update.hashAfter, target: branchUri, object: commits }
    : { type: 'Delete', ...common, object: branch, origin: repository.uri };
  return { from: repository, document, isPublic: true };
}

import { Injectable } from '@nestjs/common';
import { Tenants } from '#accounts';
import { LocalActors } from '#federation';
import { Branches } from '#forgefed/resources';
import { inSpan, type Lane, type Next } from '#platform';
import { Database } from '#store';
import { asGit, Volume } from '../storage/volume.js';
import { Announcer, type RefNews } from './announcer.js';
import { type JournalEntry, PushJournal } from './push-journal.js';
import { reconcile } from './reconcile.js';

const BATCH = 100;

/** Announces each update of a branch or a tag that git made in one repository: once, and in order. */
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
    private readonly announcer: Announcer,
  ) {
    this.queue = journal.queue;
  }

  async drain(key: string): Promise<Next> {
    const id = Number(key);
    if (await this.volume.purge(id)) return undefined;
    let entries = await this.journal.entries(id);
    if (entries.length === 0) return undefined;
    const { git, uri } = asGit(await this.volume.open(id));
    // Only an unconfirmed update needs the refs as evidence.
    const needsEvidence = entries.some(({ isConfirmed }) => !isConfirmed);
    const actual = needsEvidence ? await git.branchesAndTags() : new Map<string, string>();
    if (needsEvidence) entries = await this.journal.entries(id);
    const announced = await this.branches.announced(id);
    const { made, failed } = reconcile(entries, actual, announced);
    if (made.length + failed.length === 0) return undefined;
    if (needsEvidence) await git.repairHead();

    const news = [];
    for (const updates of Map.groupBy(made.slice(0, BATCH), ({ push }) => push).values())
      news.push(...(await this.announcer.describe(git, uri, updates, announced)));
    await this.publish(id, news, failed);
    return 0;
  }

  async dueKeys(): Promise<string[]> {
    return [...(await this.journal.dueKeys()), ...(await this.volume.discarded())];
  }

  private async publish(
    id: number,
    made: readonly (JournalEntry & RefNews)[],
    failed: readonly JournalEntry[],
  ): Promise<void> {
    const tenant = await this.tenants.byId((await this.actors.get(id)).tenantId);
    await this.database.transaction(async (transaction) => {
      const repository = await this.actors.lock(transaction, id);
      if (!repository || repository.deletedAt) return;
      const taken = await this.journal.take(transaction, [...made, ...failed]);
      for (const news of Map.groupBy(
        made.filter((entry) => taken.has(entry.id)),
        ({ push }) => push,
      ).values())
        await inSpan('announce', news[0]?.trace, {}, () =>
          this.announcer.announce(transaction, tenant, repository, news),
        );
    });
  }
}

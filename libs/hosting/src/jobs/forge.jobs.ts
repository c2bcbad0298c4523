import fs from 'node:fs/promises';
import os from 'node:os';
import path from 'node:path';
import { Injectable } from '@nestjs/common';
import { LocalActors } from '#federation';
import { applied, type Outcome } from '#forgefed/engine';
import { AttachedRepositories, Branches, type ForgeEvent, ResourceEditor } from '#forgefed/resources';
import { ReleaseSync } from '#forgefed/trackers';
import { Settings } from '#platform';
import type { Transaction } from '#store';
import {
  fetchCommits,
  GitRepository,
  listRefs,
  MAX_REF_BYTES,
  refKey,
  type RefUpdate,
  updatesBetween,
  VcsRefusal,
} from '#vcs';
import { Announcer } from '../pushes/announcer.js';
import { fetchStatus } from './copy.jobs.js';
import type { Conclusion, Job, JobHandler } from './job-handler.js';
import { fetchLimitsOf, Sources } from './sources.js';

/** Acts on a forge's webhooks, and compares its refs with what has been announced. Both go by that record, so nothing is announced twice. */
@Injectable()
export class ForgeJob implements JobHandler<'report' | 'compare'> {
  readonly kinds = ['report', 'compare'] as const;

  constructor(
    private readonly actors: LocalActors,
    private readonly attached: AttachedRepositories,
    private readonly branches: Branches,
    private readonly sources: Sources,
    private readonly announcer: Announcer,
    private readonly releases: ReleaseSync,
    private readonly editor: ResourceEditor,
    private readonly settings: Settings,
  ) {}

  async run(job: Job<'report' | 'compare'>): Promise<Conclusion> {
    const {
      tenant,
      details: { event },
    } = job;
    if (!event) return this.compare(job);
    const conclusion = event.kind === 'ref' ? await this.follow(job, event) : undefined;
    return async (transaction, locked) => {
      const { actor: before } = locked;
      const command = { transaction, tenant, resource: before, cause: { actor: event.sender ?? before.uri } };
      const { edited: actor, send } =
        event.isPrivate && before.visibility !== 'private'
          ? await this.editor.save(command, { visibility: 'private' })
          : { edited: before, send: [] };
      if (event.kind === 'release')
        await this.releases.report({ ...command, resource: actor }, event.release, event.isGone);
      await conclusion?.(transaction, { ...locked, actor });
      return applied(...send);
    };
  }

  /** Nobody waits for an answer, so the failure is shown on the repository. */
  async fail(transaction: Transaction, { actor }: Job, reason: string): Promise<Outcome> {
    await this.actors.relate(transaction, actor, fetchStatus(reason));
    return applied();
  }

  private async follow(job: Job, event: Extract<ForgeEvent, { kind: 'ref' }>): Promise<Conclusion | undefined> {
    const { tenant, actor } = job;
    const ref = Buffer.from(event.ref);
    const announced = (await this.branches.announced(actor.id)).get(refKey(ref)) ?? null;
    const isKnown = await this.branches.wasAnnounced(actor.id, ref);
    if (isKnown && announced === event.hashAfter) return undefined;
    // It is late, or an earlier one was lost. Only the forge can say which, and if it is away the webhook is believed.
    if (isKnown && event.hashAfter !== null && announced !== event.hashBefore && actor.relations.cloneUri) {
      const compared = await this.compare(job).catch((error: unknown) => {
        if (!(error instanceof VcsRefusal)) throw error;
      });
      if (compared) return compared;
    }
    const news = {
      ...event,
      ref,
      hashBefore: event.hashBefore ?? (event.hashAfter ? null : announced),
      pusherUri: event.sender ?? actor.uri,
      pusherName: event.senderName,
    };
    return async (transaction, locked) => {
      await this.announcer.announce(transaction, tenant, locked.actor, [news]);
      return applied();
    };
  }

  private async compare({ tenant, actor }: Job): Promise<Conclusion> {
    const upstream = await this.sources.forgeOf(tenant, actor);
    if (!upstream) return () => Promise.resolve(applied());
    const limits = fetchLimitsOf(this.settings);
    await using scratch = await fs.mkdtempDisposable(path.join(os.tmpdir(), 'bellows-compare-'));
    const git = new GitRepository(path.join(scratch.path, 'commits.git'));
    await git.create();

    const announced = await this.branches.announced(actor.id);
    const differences = (tips: ReadonlyMap<string, string>): RefUpdate[] =>
      updatesBetween(announced, tips).filter(({ ref }) => ref.length <= MAX_REF_BYTES);
    let updates = differences((await listRefs(git, upstream, limits)).tips);
    const isNews = updates.length > 0 && (await this.attached.hasBaseline(actor));
    if (isNews) updates = differences(await fetchCommits(git, upstream, limits));
    const described = isNews ? await this.announcer.describe(git, undefined, updates, new Map(announced)) : [];

    return async (transaction, { actor: repository }) => {
      await this.attached.takeBaseline(transaction, repository);
      // A ref that a webhook has announced is no part of the baseline: the next comparison takes it from there.
      for (const { ref, hashAfter } of isNews ? [] : updates.filter(({ hashBefore }) => hashBefore === null))
        await this.branches.move(transaction, tenant, repository.id, ref, hashAfter);
      await this.announcer.announce(
        transaction,
        tenant,
        repository,
        described.map((news) => ({ ...news, pusherUri: repository.uri })),
      );
      await this.actors.relate(transaction, repository, fetchStatus());
      return applied();
    };
  }
}

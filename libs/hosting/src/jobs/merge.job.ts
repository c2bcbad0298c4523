import { Injectable } from '@nestjs/common';
import { LocalActors } from '#federation';
import { isAttached } from '#forgefed/resources';
import {
  addressOf,
  isMergeRequest,
  type Item,
  Items,
  type MergeRequest,
  PATCH_SET,
  PatchSets,
  Resolutions,
  STALE,
} from '#forgefed/trackers';
import { Database } from '#store';
import { isAncestor, mergedTip, ProgramFailure, VcsRefusal } from '#vcs';
import { PushJournal } from '../pushes/push-journal.js';
import type { HostedGit, HostedRepository } from '../storage/volume.js';
import { DarcsHosting } from './darcs.js';
import { type Conclusion, type Job, type JobHandler, requestOf, serverIdentity } from './job-handler.js';
import { titleOf } from './version.jobs.js';
import { Versions } from './versions.js';

/** Merges once, however often it is run: a branch that holds the version already is left alone. */
@Injectable()
export class MergeJob implements JobHandler<'merge'> {
  readonly kinds = ['merge'] as const;

  constructor(
    private readonly items: Items,
    private readonly patchSets: PatchSets,
    private readonly actors: LocalActors,
    private readonly versions: Versions,
    private readonly darcs: DarcsHosting,
    private readonly journal: PushJournal,
    private readonly resolutions: Resolutions,
    private readonly database: Database,
  ) {}

  async run(job: Job<'merge'>, repository: HostedRepository): Promise<Conclusion> {
    const ticket = await this.items.get(this.database, job.thread);
    if (ticket.deletedAt || !isMergeRequest(ticket)) throw new VcsRefusal('That has been deleted.');
    const version = await this.patchSets.latest(this.database, ticket);
    if (version.uri !== job.details.version) throw new VcsRefusal(STALE);
    if ('darcs' in repository) await this.darcs.merge(repository, version.uri, requestOf(job).activity.actor);
    const mergedHash = 'git' in repository ? await this.merge(job, repository, ticket, version) : undefined;
    return async (transaction, locked) =>
      this.resolutions.set(
        transaction,
        requestOf(locked),
        await this.items.mergeRequestOf(transaction, ticket),
        'merged',
        mergedHash,
      );
  }

  /** Returns a tip of the target branch that holds the version. */
  private async merge(
    job: Job<'merge'>,
    repository: HostedGit,
    ticket: MergeRequest,
    version: Item<typeof PATCH_SET>,
  ): Promise<string> {
    const { git } = repository;
    const ref = addressOf(ticket.properties.attachment.target).ref ?? '';
    const [tip, head] = [await this.versions.tipOf(job.tenant, repository, ref), version.properties.hash];
    const moved = (how: string, isFinal?: boolean): VcsRefusal =>
      new VcsRefusal(`The target branch has moved: ${how}.`, isFinal);
    if (tip === undefined) throw moved(`${ref} no longer exists`);
    if (await isAncestor(git, head, tip)) return tip;
    if (isAttached(await this.actors.get(repository.id)))
      throw new VcsRefusal('The repository is on another forge. Merge it there, and then apply it here to close it.');
    if ((job.details.expectedTip ?? tip) !== tip) throw moved(`it is at ${tip}`);
    // Merging would bring back what a force-push took off it.
    if (!(await isAncestor(git, version.properties.target?.hash ?? tip, tip)))
      throw moved('it no longer has the commit that this builds on. Rebase it');

    const [merger, identity] = [requestOf(job).activity.actor, serverIdentity(job.tenant)];
    const message = `Merge #${ticket.number ?? ''}: ${titleOf(ticket.properties)}\n\nMerge-request: ${ticket.uri}\nMerged-by: ${merger}`;
    const hashAfter = await mergedTip(git, tip, head, { message, author: identity, committer: identity });
    try {
      await this.journal.move(repository, merger, [{ ref: Buffer.from(ref), hashBefore: tip, hashAfter }]);
    } catch (error) {
      throw error instanceof ProgramFailure && (await git.tipOf(ref)) !== tip
        ? moved('it kept being pushed to during the merge', false)
        : error;
    }
    return hashAfter;
  }
}

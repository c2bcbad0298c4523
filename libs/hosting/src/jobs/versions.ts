import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { LocalActors, mintItemId } from '#federation';
import {
  type BranchAddress,
  GIT_PATCH,
  MAX_PATCHES,
  refOfVersion,
  type SentPatches,
  type Version,
} from '#forgefed/trackers';
import { Settings } from '#platform';
import {
  changedFiles,
  commitPatches,
  fetchBranch,
  type GitRepository,
  isAncestor,
  listRefs,
  mergeBase,
  PATCHING_MS,
  VcsRefusal,
  withinTime,
} from '#vcs';
import type { HostedGit, HostedRepository } from '../storage/volume.js';
import { DarcsHosting } from './darcs.js';
import { type Job, serverIdentity } from './job-handler.js';
import type { Proposal } from './proposal.js';
import { fetchingFrom, fetchLimitsOf, Sources } from './sources.js';

/** A branch brings only what the target lacks, and anyone may offer one, so it gets less room than a fork. */
const FETCH_FACTOR = 10;

/** Turns a branch or patches into a version of a merge request, whose commits are kept in the target repository. */
@Injectable()
export class Versions {
  constructor(
    private readonly actors: LocalActors,
    private readonly sources: Sources,
    private readonly darcs: DarcsHosting,
    private readonly settings: Settings,
  ) {}

  async make({ tenant, actor }: Job, target: HostedRepository, proposal: Proposal): Promise<Version> {
    const { targetRef = '', from, earlier } = proposal;
    const uri = mintItemId(actor);
    if ('darcs' in target) return this.darcs.makeVersion(target, uri, from);
    const { git } = target;
    const ref = refOfVersion(uri);
    const tip = await this.tipOf(tenant, target, targetRef);
    if (tip === undefined) throw new VcsRefusal(`The target branch ${targetRef} does not exist.`);
    try {
      const head = await ('repository' in from
        ? this.fetch(tenant, target, proposal, from, ref)
        : this.commit(tenant, git, proposal, from, tip));
      const base = await mergeBase(git, tip, head);
      if (base === undefined) throw new VcsRefusal('It shares no history with the target branch.');
      if (base === head) throw new VcsRefusal('It has no commits that the target branch lacks.');
      const patches = await git.ownCommits(head, tip, MAX_PATCHES + 1);
      if (patches.length > MAX_PATCHES)
        throw new VcsRefusal(`A merge request can have at most ${MAX_PATCHES} commits.`);
      // Trees that hold each other many times over can list more files than any diff could show.
      if ('repository' in from) await withinTime(PATCHING_MS, () => changedFiles(git, base, head));
      await git.setRef(ref, head);
      const before = earlier?.properties.hash;
      return {
        uri,
        base,
        head,
        mediaType: GIT_PATCH,
        patches,
        changedFiles: before ? await changedFiles(git, before, head) : [],
      };
    } catch (error) {
      await git.setRef(ref, null);
      throw error;
    }
  }

  async defaultBranch(tenant: Tenant, repository: HostedRepository): Promise<string | undefined> {
    if ('darcs' in repository) return undefined;
    const forge = await this.sources.forgeOf(tenant, await this.actors.get(repository.id));
    return (
      (forge && (await listRefs(repository.git, forge, fetchLimitsOf(this.settings))).head) ??
      repository.git.defaultBranch()
    );
  }

  /** An attached repository's branch is fetched from its forge first. */
  async tipOf(tenant: Tenant, { id, uri, git }: HostedGit, ref: string): Promise<string | undefined> {
    const forge = await this.sources.forgeOf(tenant, await this.actors.get(id));
    return forge
      ? fetchingFrom(uri, () => fetchBranch(git, forge, fetchLimitsOf(this.settings), ref, ref))
      : git.tipOf(ref);
  }

  private fetch(
    tenant: Tenant,
    { git, uri }: HostedGit,
    { sender }: Proposal,
    { repository, ref }: BranchAddress,
    into: string,
  ): Promise<string> {
    const { BELLOWS_MAX_PATCH_BYTES: patchBytes, BELLOWS_FETCH_TIMEOUT: timeoutMs } = this.settings.env;
    return fetchingFrom(repository, async () => {
      // Offering a private branch publishes it, which a mere reader may not do.
      const { uploadPack } = await this.sources.open(
        tenant,
        repository,
        sender,
        repository === uri ? 'visit' : 'write',
      );
      return fetchBranch(git, uploadPack, { maxBytes: patchBytes * FETCH_FACTOR, timeoutMs }, ref, into);
    });
  }

  private async commit(
    tenant: Tenant,
    git: GitRepository,
    { title, sender }: Proposal,
    { texts, mediaType, base }: SentPatches,
    tip: string,
  ): Promise<string> {
    if (![GIT_PATCH, 'text/x-diff', 'text/x-patch'].includes(mediaType ?? GIT_PATCH))
      throw new VcsRefusal(`The patches' "mediaType" must be ${GIT_PATCH}.`);
    if (base !== undefined && !((await git.commit(base)) && (await isAncestor(git, base, tip))))
      throw new VcsRefusal(
        `The commit ${base}, which the patches name as their "target", is not on the target branch.`,
      );
    const committer = serverIdentity(tenant);
    return commitPatches(
      git,
      base ?? tip,
      texts,
      { message: title, author: { name: sender, email: committer.email }, committer },
      MAX_PATCHES,
    );
  }
}

import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { type JsonObject, numberIn, objectOf, plainText, textOf } from '#activitystreams';
import { followersOf, type LocalActor, Outbox, type Outgoing } from '#federation';
import { DomainEvents } from '#forgefed/engine';
import { branchDocument, Branches, commitCollection, cut, type ReportedRelease, Upstreams } from '#forgefed/resources';
import { ReleaseSync } from '#forgefed/trackers';
import { Settings } from '#platform';
import type { Transaction } from '#store';
import { branchNames, decodeLeniently, type GitRepository, isTag, refKey, type RefUpdate, TAGS } from '#vcs';

/** A ref that has moved, however Bellows came to know. */
export interface RefNews extends RefUpdate {
  readonly pusherUri: string;
  /** For people to read, where the pusher is no actor here. */
  readonly pusherName?: string | undefined;
  /** The Push's `object`, for a branch. */
  readonly commits?: JsonObject | undefined;
  /** For a tag that is annotated. */
  readonly release?: ReportedRelease | undefined;
}

/** Makes the same activities of a push, whichever way it came. */
@Injectable()
export class Announcer {
  constructor(
    private readonly branches: Branches,
    private readonly upstreams: Upstreams,
    private readonly outbox: Outbox,
    private readonly settings: Settings,
    private readonly releases: ReleaseSync,
    private readonly events: DomainEvents,
  ) {}

  /** The caller holds the repository's lock. */
  async announce(
    transaction: Transaction,
    tenant: Tenant,
    repository: LocalActor,
    all: readonly RefNews[],
  ): Promise<void> {
    for (const news of all) {
      const { ref, hashBefore, hashAfter, pusherUri, commits, release } = news;
      const uri = await this.branches.move(transaction, tenant, repository.id, ref, hashAfter);
      if (isTag(ref)) {
        await this.releases.followTag(
          { transaction, tenant, resource: repository, cause: { actor: pusherUri } },
          decodeLeniently(ref).slice(TAGS.length),
          release,
        );
      } else if (hashAfter === null) {
        const object = branchDocument(uri, repository.uri, ref);
        await this.publish(transaction, tenant, repository, news, {
          type: 'Delete',
          hashBefore: hashBefore ?? undefined,
          object,
          origin: repository.uri,
        });
      } else {
        const push = { type: 'Push', hashBefore: hashBefore ?? undefined, hashAfter, target: uri, object: commits };
        await this.publish(transaction, tenant, repository, news, push);
      }
    }
    if (all.length > 0) await this.upstreams.moved(transaction, tenant, repository.uri);
  }

  async publish(
    transaction: Transaction,
    tenant: Tenant,
    repository: LocalActor,
    {
      pusherUri,
      pusherName,
      ref,
      hashBefore: before,
      hashAfter: after,
    }: Pick<RefNews, 'pusherUri' | 'pusherName'> & Partial<RefUpdate>,
    document: Outgoing['document'],
  ): Promise<void> {
    const common = { to: [followersOf(repository)], attributedTo: pusherUri, context: repository.uri };
    const { uri } = await this.outbox.publish(transaction, tenant, {
      from: repository,
      document: { ...common, ...document },
      isPublic: true,
    });
    const commits = objectOf(document.object);
    const count = numberIn(commits?.totalItems);
    const title = plainText(textOf(objectOf(commits?.orderedItems)?.summary) ?? '');
    const command = { transaction, tenant, resource: repository, cause: { actor: pusherUri, activity: uri } };
    await this.events.record(command, 'repository.pushed', {
      pusher: pusherUri,
      pusherName,
      branch: ref && branchNames(ref).name,
      before,
      after,
      count,
      title,
    });
  }

  /**
   * Reads what the updates of one push brought. A branch that moves lists what is new to it, and a new one what no branch
   * had before. `home` is the repository that serves these commits, if any does.
   */
  async describe<Update extends RefUpdate>(
    git: GitRepository,
    home: string | undefined,
    updates: readonly Update[],
    tips: Map<string, string>,
  ): Promise<(Update & Pick<RefNews, 'commits' | 'release'>)[]> {
    const knownBefore = new Set(tips.entries().flatMap(([ref, hash]) => (ref.startsWith(TAGS) ? [] : [hash])));
    const described = [];
    for (const update of updates) {
      const { ref, hashBefore, hashAfter } = update;
      if (hashAfter === null) {
        described.push(update);
      } else if (isTag(ref)) {
        described.push({
          ...update,
          release: await releaseOf(git, decodeLeniently(ref).slice(TAGS.length), hashAfter),
        });
      } else {
        const range = await git.range(
          hashAfter,
          hashBefore ? [hashBefore] : knownBefore,
          this.settings.env.BELLOWS_MAX_PUSH_COMMITS,
        );
        described.push({ ...update, commits: commitCollection(home, range) });
        tips.set(refKey(ref), hashAfter);
      }
    }
    return described;
  }
}

/** Any number of refs can name one tag for a few bytes each, so only the ref with the tag's own name gets long notes whole. */
const MAX_ALIAS_NOTES = 4000;

async function releaseOf(git: GitRepository, tag: string, hash: string): Promise<ReportedRelease | undefined> {
  const annotation = await git.annotation(hash);
  if (!annotation) return undefined;
  const { name, notes, ...rest } = annotation;
  return { ...rest, tag, notes: name === tag ? notes : cut(notes, MAX_ALIAS_NOTES) };
}

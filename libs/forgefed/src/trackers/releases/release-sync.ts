import { Injectable } from '@nestjs/common';
import { differences, escapeHtml, renderedText, withoutUndefined } from '#activitystreams';
import { LocalActors, Outbox } from '#federation';
import type { CommandContext } from '#forgefed/engine';
import type { ReportedRelease } from '#forgefed/resources';
import { printable } from '#platform';
import { MAX_TEXT_LENGTH } from '../items/forms.js';
import type { ItemProperties } from '../items/item.js';
import { itemDocument } from '../items/item-documents.js';
import { deletionOf, newsOf } from '../items/news.js';
import { type Release, Releases } from './releases.js';

/** Keeps a repository's releases in step with its tags, and with what its forge reports. The commands' resource is that repository. */
@Injectable()
export class ReleaseSync {
  constructor(
    private readonly actors: LocalActors,
    private readonly releases: Releases,
    private readonly outbox: Outbox,
  ) {}

  /** An annotated tag makes a Release, which follows that tag until someone writes notes of their own. */
  async followTag(command: CommandContext, tag: string, annotated: ReportedRelease | undefined): Promise<void> {
    await this.change(command, tag, (standing) => {
      if (standing && !standing.properties.followsTag) return undefined;
      return annotated ? { ...propertiesOf(command, annotated), followsTag: true } : null;
    });
  }

  /** What a forge says of a release of its own. */
  async report(command: CommandContext, release: ReportedRelease, isGone: boolean): Promise<void> {
    await this.change(command, release.tag, () => (isGone ? null : propertiesOf(command, release)));
  }

  /** `decide` gives the new properties, `null` to delete, or undefined to leave it be. */
  private async change(
    { transaction, tenant, resource: repository, cause }: CommandContext,
    tag: string,
    decide: (standing: Release | undefined) => ItemProperties['Release'] | null | undefined,
  ): Promise<void> {
    const found = await this.actors.byUri(tenant, repository.relations.releasesTrackedBy, transaction);
    const tracker = found && (await this.actors.lock(transaction, found.id));
    if (!tracker || tracker.deletedAt || tracker.relations.tracksReleasesFor !== repository.uri) return;
    // A tracker that was linked by hand can be more open than its repository.
    if (repository.visibility === 'private' && tracker.visibility !== 'private') return;

    const command = { transaction, tenant, resource: tracker, cause };
    const standing = await this.releases.find(transaction, tracker, tag);
    const properties = decide(standing);
    if (properties) return this.save(command, standing, withoutUndefined(properties));
    if (properties === undefined || !standing) return;
    await this.releases.remove(command, standing);
    await this.outbox.publish(transaction, tenant, deletionOf(tracker, standing));
  }

  private async save(
    command: CommandContext,
    standing: Release | undefined,
    properties: ItemProperties['Release'],
  ): Promise<void> {
    const { transaction, tenant, resource: tracker } = command;
    const changes = { followsTag: null, ...properties };
    // Forges send several events for one change.
    if (standing && Object.keys(differences(standing.properties, changes)).length === 0) return;
    const release = await (standing
      ? this.releases.edit(command, standing, { ...changes, updated: new Date().toISOString() })
      : this.releases.publish(command, properties));
    await this.outbox.publish(
      transaction,
      tenant,
      newsOf(tracker, release, { type: standing ? 'Update' : 'Create', object: itemDocument(tracker, release) }),
    );
  }
}

function propertiesOf({ resource, cause }: CommandContext, release: ReportedRelease): ItemProperties['Release'] {
  const { tag, title = '', notes = '', url, hash, isPreRelease = false, author } = release;
  return {
    name: tag,
    summary: escapeHtml(printable(title).trim() || tag),
    ...renderedText({ source: notes.slice(0, MAX_TEXT_LENGTH) }),
    origin: hash ? { type: 'Commit', context: resource.uri, hash } : undefined,
    attributedTo: cause.actor,
    authorName: author && printable(author, 200),
    url,
    isPreRelease,
  };
}

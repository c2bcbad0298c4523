import { Injectable } from '@nestjs/common';
import { z } from 'zod';
import type { Tenant } from '#accounts';
import { escapeHtml, idOf, type JsonObject, renderedText, withoutUndefined } from '#activitystreams';
import { type LocalActor, LocalActors, Outbox, type Outgoing } from '#federation';
import { printable } from '#platform';
import { type Session, sql, type Transaction } from '#store';
import { patched } from '../../engine/outbox/outbox-handler.js';
import type { ReportedRelease } from '../../resources/repositories/forge-event.js';
import { differences, type Form, MAX_TEXT_LENGTH, titleField } from '../items/forms.js';
import { itemDocument } from '../items/item-documents.js';
import { type Item, Items, under } from '../items/items.js';
import { deletionOf, newsOf } from '../items/news.js';

export const RELEASE: Form = {
  schema: z.object({ summary: titleField.optional(), isPreRelease: z.boolean('must be true or false').default(false) }),
  hasText: true,
};

/** A tracker has one Release for a tag, however it came to be. */
@Injectable()
export class Releases {
  constructor(
    private readonly actors: LocalActors,
    private readonly items: Items,
    private readonly outbox: Outbox,
  ) {}

  async find(session: Session, tracker: LocalActor, tag: string): Promise<Item | undefined> {
    return (await this.items.where(session, sql`${under(tracker, 'Release')} AND key = ${tag}`))[0];
  }

  /** An annotated tag makes a Release, which follows that tag until someone writes notes of their own. */
  async followTag(
    transaction: Transaction,
    tenant: Tenant,
    repository: LocalActor,
    tag: string,
    annotated: ReportedRelease | undefined,
    author: string,
  ): Promise<void> {
    await this.change(transaction, tenant, repository, tag, (standing) => {
      if (standing && standing.properties.followsTag !== true) return undefined;
      return annotated ? { ...propertiesOf(repository, annotated, author), followsTag: true } : null;
    });
  }

  /** What a forge says of a release of its own. */
  async report(
    transaction: Transaction,
    tenant: Tenant,
    repository: LocalActor,
    release: ReportedRelease,
    isGone: boolean,
    author: string,
  ): Promise<void> {
    await this.change(transaction, tenant, repository, release.tag, () =>
      isGone ? null : { ...propertiesOf(repository, release, author), followsTag: null },
    );
  }

  /** `decide` gives the new properties, `null` to delete, or undefined to leave it be. */
  private async change(
    transaction: Transaction,
    tenant: Tenant,
    repository: LocalActor,
    tag: string,
    decide: (standing: Item | undefined) => JsonObject | null | undefined,
  ): Promise<void> {
    const found = await this.actors.byUri(tenant, idOf(repository.relations.releasesTrackedBy) ?? '', transaction);
    const tracker = found && (await this.actors.lock(transaction, found.id));
    if (!tracker || tracker.deletedAt || tracker.relations.tracksReleasesFor !== repository.uri) return;
    // A tracker that was linked by hand can be more open than its repository.
    if (repository.visibility === 'private' && tracker.visibility !== 'private') return;
    const standing = await this.find(transaction, tracker, tag);
    const properties = decide(standing);
    const news = await (properties
      ? this.save(transaction, tracker, tag, standing, withoutUndefined(properties))
      : properties === null &&
        standing &&
        this.items.remove(transaction, standing).then(() => deletionOf(tracker, standing)));
    if (news) await this.outbox.publish(transaction, tenant, news);
  }

  private async save(
    transaction: Transaction,
    tracker: LocalActor,
    key: string,
    standing: Item | undefined,
    properties: JsonObject,
  ): Promise<Outgoing | undefined> {
    // Forges send several events for one change.
    if (standing && Object.keys(differences(standing.properties, properties)).length === 0) return undefined;
    const release = await (standing
      ? this.items.update(transaction, standing, { ...properties, updated: new Date().toISOString() })
      : this.items.create(transaction, tracker, { type: 'Release', key, properties: patched({}, properties) }));
    return newsOf(tracker, release, { type: standing ? 'Update' : 'Create', object: itemDocument(tracker, release) });
  }
}

function propertiesOf(repository: LocalActor, release: ReportedRelease, attributedTo: string): JsonObject {
  const { tag, title = '', notes = '', url, hash, isPreRelease = false, author } = release;
  return {
    name: tag,
    summary: escapeHtml(printable(title).trim() || tag),
    ...renderedText({ source: notes.slice(0, MAX_TEXT_LENGTH) }),
    origin: hash && { type: 'Commit', context: repository.uri, hash },
    attributedTo,
    authorName: author && printable(author, 200),
    url,
    isPreRelease,
  };
}

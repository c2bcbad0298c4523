import { Injectable } from '@nestjs/common';
import type { ObjectText } from '#activitystreams';
import { Forwarding, type LocalActor, mintId, ObjectStore, type ObjectVersion } from '#federation';
import { type CommandContext, DomainEvents } from '#forgefed/engine';
import type { ItemRecord } from '../items/item.js';
import { type Comment, CommentStore } from './comment-store.js';

/** A comment's text as its author sent it. `version` is the row id of the activity that brought it. */
export type Revision = Pick<ObjectVersion, 'document'> & Partial<Pick<ObjectVersion, 'version'>>;

/** A comment that no activity brings. */
export interface NewComment {
  /** A local actor, who will host it. */
  readonly author: LocalActor;
  readonly text: ObjectText;
  readonly inReplyTo?: string;
  readonly published?: Date;
}

/** The commands that change comments. A local author's outbox has stored the Note before its tracker hears of it. */
@Injectable()
export class Comments {
  constructor(
    private readonly store: CommentStore,
    private readonly objects: ObjectStore,
    private readonly forwarding: Forwarding,
    private readonly events: DomainEvents,
  ) {}

  /** Makes the Note too, as visible as its ticket. */
  async write(
    command: CommandContext,
    topic: ItemRecord,
    { author, text, inReplyTo, published = new Date() }: NewComment,
  ): Promise<Comment> {
    const { transaction, tenant, resource: tracker } = command;
    const uri = mintId(tenant, 'objects');
    const document = {
      id: uri,
      type: 'Note',
      attributedTo: author.uri,
      ...text,
      context: topic.uri,
      inReplyTo: inReplyTo ?? topic.uri,
      trackedBy: tracker.uri,
      isConfidential: topic.isConfidential || undefined,
      published: published.toISOString(),
      to: [tracker.uri],
    };
    await this.objects.put(transaction, tenant, {
      uri,
      type: 'Note',
      ownerUri: author.uri,
      isPublic: tracker.visibility !== 'private' && !topic.isConfidential,
      readers: [tracker.uri],
      document,
      version: await this.objects.nextVersion(transaction),
    });
    const comment = { uri, authorUri: author.uri, topicUri: topic.uri };
    await this.add(command, comment);
    return comment;
  }

  /** Lists a Note that is stored already. */
  async add(command: CommandContext, comment: Comment): Promise<void> {
    const { transaction, resource: tracker } = command;
    await this.forwarding.remember(transaction, tracker, comment.uri);
    if (await this.store.add(transaction, tracker, comment)) await this.record(command, 'comment.created', comment);
  }

  /** Without a revision, the new text is stored already. */
  async edit(command: CommandContext, comment: Comment, revision?: Revision): Promise<void> {
    const { transaction, tenant } = command;
    const stored = revision && (await this.objects.find(tenant, comment.uri, transaction));
    if (stored) {
      const document = { updated: new Date().toISOString(), ...revision.document, attributedTo: comment.authorUri };
      await this.objects.put(transaction, tenant, {
        ...stored,
        document,
        version: revision.version ?? (await this.objects.nextVersion(transaction)),
      });
    }
    await this.record(command, 'comment.edited', comment);
  }

  /** It stays in its list as a Tombstone. */
  async remove(command: CommandContext, comment: Comment): Promise<void> {
    await this.objects.bury(command.transaction, command.tenant, comment.uri, comment.authorUri);
    await this.record(command, 'comment.deleted', comment);
  }

  private record(
    command: CommandContext,
    type: `comment.${'created' | 'edited' | 'deleted'}`,
    { uri, topicUri }: Comment,
  ): Promise<void> {
    return this.events.record(command, type, { uri, topicUri });
  }
}

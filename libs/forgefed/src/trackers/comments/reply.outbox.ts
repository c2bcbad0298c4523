import { idOf, itemIdIn, type JsonObject, objectOf, originOf, typeOf } from '#activitystreams';
import { type FetchContext, ObjectStore } from '#federation';
import { required } from '#forgefed/access';
import { type OutboxHandler, OutboxRoute, type Plan, type Submission } from '#forgefed/engine';
import { Lookup, managerOf } from '#forgefed/resources';
import { type Discussion, Posts } from '#forgefed/social';
import { CommentStore } from './comment-store.js';

/** A Note that replies to something. It is a comment if that is a ticket, a review thread, or a comment on one. */
@OutboxRoute({ activity: 'Create', objectType: 'Note', subject: ['item', 'other'] })
export class ReplyOutboxHandler implements OutboxHandler {
  constructor(
    private readonly lookup: Lookup,
    private readonly objects: ObjectStore,
    private readonly comments: CommentStore,
    private readonly posts: Posts,
  ) {}

  async plan(submission: Submission): Promise<Plan> {
    const { fetchContext, document } = submission;
    return this.posts.plan(submission, await this.discussionOf(fetchContext, objectOf(document.object) ?? {}));
  }

  /** Undefined for an ordinary Note. */
  private async discussionOf(fetchContext: FetchContext, note: JsonObject): Promise<Discussion | undefined> {
    const subject = idOf(note.context) ?? idOf(note.inReplyTo);
    if (subject === undefined || !originOf(subject)) return undefined;
    const first = await this.read(fetchContext, subject);
    // A reply from Mastodon names no ticket, but a tracker here may have listed it.
    const outer =
      typeOf(first) === 'Note'
        ? ((await this.comments.findIn(fetchContext.tenant, subject))?.topicUri ??
          idOf(first?.trackedAs ?? first?.context))
        : ['Review', 'Approval', 'OrderedCollection'].includes(typeOf(first) ?? '')
          ? idOf(first?.context)
          : undefined;
    const topic = outer !== undefined && originOf(outer) ? await this.read(fetchContext, outer) : first;
    const uri = idOf(topic);
    const tracker = topic && ['Ticket', 'ReviewThread'].includes(typeOf(topic) ?? '') ? managerOf(topic) : undefined;
    if (uri === undefined || tracker === undefined) return undefined;
    const isConfidential = topic?.isConfidential === true;
    return {
      topic: uri,
      tracker,
      isConfidential,
      isPublic: !isConfidential && (await this.lookup.isPublic(fetchContext.tenant, tracker)),
    };
  }

  private async read(fetchContext: FetchContext, uri: string): Promise<JsonObject | undefined> {
    const kept = await this.objects.find(fetchContext.tenant, uri);
    if (kept?.type === 'Note') return kept.document;
    const found = await this.lookup.find(fetchContext, uri);
    // A comment that became an ordinary Note would never reach its ticket.
    if (!found.ok && itemIdIn(uri) !== undefined) required(found);
    return found.ok ? found.document : undefined;
  }
}

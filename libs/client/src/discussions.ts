import pLimit from 'p-limit';
import {
  asType,
  type ForgeFedDocument,
  mergeOfferOf,
  type ReviewDocument,
  type ReviewThreadDocument,
  type TicketDocument,
} from '#activitystreams';
import { Client } from './client.js';
import { type List, listOf } from './lists.js';

export interface Threaded {
  readonly comment: ForgeFedDocument;
  /** 0 if what it answers is not among those before it. */
  readonly depth: number;
}

/** Comments that come newest first, put oldest first with each reply after what it answers. */
export function threaded(comments: readonly ForgeFedDocument[]): Threaded[] {
  interface Node extends Threaded {
    readonly replies: Node[];
  }
  const [byId, roots] = [new Map<string | undefined, Node>(), [] as Node[]];
  for (const comment of comments.toReversed()) {
    const parent = byId.get(comment.inReplyTo);
    const node = { comment, depth: parent ? parent.depth + 1 : 0, replies: [] };
    (parent?.replies ?? roots).push(node);
    if (comment.id !== undefined) byId.set(comment.id, node);
  }
  // A chain of replies can be deeper than the stack.
  const [thread, waiting] = [[] as Threaded[], roots.reverse()];
  for (let node = waiting.pop(); node; node = waiting.pop()) {
    thread.push({ comment: node.comment, depth: node.depth });
    for (const reply of node.replies.reverse()) waiting.push(reply);
  }
  return thread;
}

/** All of a ticket's comments. */
export async function threadOf(client: Client, ticket: TicketDocument): Promise<List<Threaded>> {
  const { items, gap } = await listOf(client, ticket.replies);
  return { items: threaded(items), gap };
}

/** All of a merge request's reviews, oldest first, each with its threads on the code. */
export async function reviewsOf(
  client: Client,
  ticket: TicketDocument,
): Promise<List<{ review: ReviewDocument; threads: ReviewThreadDocument[] }>> {
  const reviews = await listOf(client, mergeOfferOf(ticket)?.reviews);
  let { gap } = reviews;
  const items = await pLimit(4).map(reviews.items.toReversed(), async (document) => {
    const review = asType(document, 'Review');
    const threads = await listOf(client, review.reviewThreads);
    gap ??= threads.gap;
    return { review, threads: threads.items.map((thread) => asType(thread, 'ReviewThread')).reverse() };
  });
  return { items, gap };
}

import pLimit from 'p-limit';
import { idOf, type JsonObject } from '#activitystreams';
import { Client } from './client.js';
import { type List, listOf } from './lists.js';
import { mergeOfferOf } from './requests.js';

export interface Threaded {
  readonly comment: JsonObject;
  /** 0 if what it answers is not among those before it. */
  readonly depth: number;
}

/** Comments that come newest first, put oldest first with each reply after what it answers. */
export function threaded(comments: readonly JsonObject[]): Threaded[] {
  interface Node extends Threaded {
    readonly replies: Node[];
  }
  const [byId, roots] = [new Map<string | undefined, Node>(), [] as Node[]];
  for (const comment of comments.toReversed()) {
    const parent = byId.get(idOf(comment.inReplyTo));
    const node = { comment, depth: parent ? parent.depth + 1 : 0, replies: [] };
    (parent?.replies ?? roots).push(node);
    if (idOf(comment) !== undefined) byId.set(idOf(comment), node);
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
export async function threadOf(client: Client, ticket: JsonObject): Promise<List<Threaded>> {
  const { items, gap } = await listOf(client, ticket.replies);
  return { items: threaded(items), gap };
}

/** All of a merge request's reviews, oldest first, each with its threads on the code. */
export async function reviewsOf(
  client: Client,
  ticket: JsonObject,
): Promise<List<{ review: JsonObject; threads: JsonObject[] }>> {
  const reviews = await listOf(client, mergeOfferOf(ticket)?.reviews);
  let { gap } = reviews;
  const items = await pLimit(4).map(reviews.items.toReversed(), async (review) => {
    const threads = await listOf(client, review.reviewThreads);
    gap ??= threads.gap;
    return { review, threads: threads.items.toReversed() };
  });
  return { items, gap };
}

import pLimit from 'p-limit';
import { escapeHtml, idOf, isObject, type JsonObject, many, textOf, typeOf, withoutMarkup } from '#activitystreams';
import { Client, Unanswered } from './client.js';
import { ClientError } from './transport.js';

// The activities that the command and the pages both post.

export const markdown = (text: string | undefined): JsonObject =>
  text?.trim() ? { source: { content: text.replaceAll('\r\n', '\n'), mediaType: 'text/markdown' } } : {};

export const offerTicket = (target: string, title: string, more: JsonObject): JsonObject => ({
  type: 'Offer',
  target,
  object: { type: 'Ticket', summary: escapeHtml(title), ...more },
});

export function commentOn(ticket: string, text: string): JsonObject {
  if (!text.trim()) throw new ClientError('A comment needs some text.');
  return { type: 'Note', inReplyTo: ticket, ...markdown(text) };
}

export const reopening = (ticket: string): JsonObject => ({
  type: 'Undo',
  object: { type: 'Resolve', object: ticket },
});

/** Closing takes a role, but an author can take back their Offer, which is the oldest entry of the ticket's history. */
export async function closing(client: Client, ticket: JsonObject): Promise<JsonObject> {
  const isOwn = idOf(ticket.attributedTo) === idOf(await client.me());
  const offer = isOwn ? (await client.items(ticket.history)).at(-1) : undefined;
  return offer ? { type: 'Undo', object: offer } : { type: 'Resolve', object: idOf(ticket) };
}

/** The Offer that makes a ticket a merge request. */
export const mergeOfferOf = ({ attachment }: JsonObject): JsonObject | undefined =>
  many(attachment)
    .filter(isObject)
    .find((each) => typeOf(each) === 'Offer');

/** Returns the new resource, once the Grant for it has come too. */
export async function createResource(client: Client, object: JsonObject, factory?: string): Promise<JsonObject> {
  const accept = await client.ask({ type: 'Create', origin: factory, object });
  if (!client.owns(idOf(accept.result) ?? ''))
    await client.awaitActivity(
      ({ type, context }) => type === 'Grant' && idOf(context) === idOf(accept.result),
      undefined,
    );
  return client.read(accept.result);
}

/** Returns the Grant. */
export async function acceptInvitation(client: Client, invite: string): Promise<JsonObject> {
  const id = await client.post({ type: 'Accept', object: invite });
  const answer = await client.awaitActivity(
    ({ type, fulfills, object }) =>
      (type === 'Grant' && idOf(fulfills) === invite) || (type === 'Reject' && idOf(object) === id),
    invite,
  );
  if (!answer) throw new Unanswered(id);
  if (answer.type === 'Reject') throw new ClientError(withoutMarkup(textOf(answer.summary) ?? ''), 409);
  return answer;
}

/** A ticket's comments with each reply after what it answers, oldest first. */
export async function threadOf(client: Client, ticket: JsonObject): Promise<{ comment: JsonObject; depth: number }[]> {
  const comments = (await client.documents(ticket.replies)).reverse();
  const depths = new Map<string | undefined, number>();
  const thread: { comment: JsonObject; depth: number }[] = [];
  for (const comment of comments) {
    const parent = thread.findIndex((entry) => idOf(entry.comment) === idOf(comment.inReplyTo));
    const depth = parent < 0 ? 0 : (depths.get(idOf(comment.inReplyTo)) ?? 0) + 1;
    const next = parent < 0 ? -1 : thread.findIndex((entry, index) => index > parent && entry.depth < depth);
    depths.set(idOf(comment), depth);
    thread.splice(next < 0 ? thread.length : next, 0, { comment, depth });
  }
  return thread;
}

/** A merge request's reviews, oldest first, each with its threads on the code. */
export async function reviewsOf(
  client: Client,
  ticket: JsonObject,
): Promise<{ review: JsonObject; threads: JsonObject[] }[]> {
  const reviews = await client.documents(mergeOfferOf(ticket)?.reviews, 100);
  return pLimit(4).map(reviews.reverse(), async (review) => ({
    review,
    threads: (await client.documents(review.reviewThreads)).reverse(),
  }));
}

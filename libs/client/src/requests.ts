import {
  escapeHtml,
  idOf,
  isObject,
  type Json,
  type JsonObject,
  many,
  textOf,
  typeOf,
  withoutMarkup,
} from '#activitystreams';
import { Client, Unanswered } from './client.js';
import { holds } from './grants.js';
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

/** A server that names no last page has to be read to its end. */
async function oldestIn(client: Client, collection: Json | undefined): Promise<Json | undefined> {
  const last = idOf(collection) && (await client.read(collection)).last;
  return (await client.items(last ?? collection)).at(-1);
}

/** Closing takes a role, but an author can take back their Offer, which is the oldest entry of the ticket's history. */
export async function closing(client: Client, ticket: JsonObject): Promise<JsonObject> {
  const isOwn = idOf(ticket.attributedTo) === idOf(await client.me());
  const offer = isOwn ? await oldestIn(client, ticket.history) : undefined;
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
  const id = idOf(accept.result) ?? '';
  if (!client.owns(id)) await client.until(() => holds(client, 'visit', id));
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

import {
  asCollection,
  type CollectionReference,
  escapeHtml,
  type GrantDocument,
  idOf,
  type JsonObject,
  type TicketDocument,
} from '#activitystreams';
import { type Addressed, Client, Unanswered, unlessRejected } from './client.js';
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
async function oldestIn(client: Client, collection: CollectionReference | undefined): Promise<string | undefined> {
  const last = idOf(collection) && asCollection(await client.read(collection)).last;
  return idOf((await client.items(last ?? collection)).at(-1));
}

/** Closing takes a role, but an author can take back their Offer, which is the oldest entry of the ticket's history. */
export async function closing(client: Client, ticket: TicketDocument): Promise<JsonObject> {
  const isOwn = ticket.attributedTo === (await client.me()).id;
  const offer = isOwn ? await oldestIn(client, ticket.history) : undefined;
  return offer ? { type: 'Undo', object: offer } : { type: 'Resolve', object: ticket.id };
}

/** Returns the new resource, once the Grant for it has come too. */
export async function createResource(client: Client, object: JsonObject, factory?: string): Promise<Addressed> {
  const { result } = await client.ask({ type: 'Create', origin: factory, object });
  if (result !== undefined && !client.owns(result)) await client.until(() => holds(client, 'visit', result));
  return client.read(result);
}

/** Returns the Grant. */
export async function acceptInvitation(client: Client, invite: string): Promise<GrantDocument> {
  const id = await client.post({ type: 'Accept', object: invite });
  const answer = await client.awaitActivity(
    ({ type, fulfills, object }) =>
      (type === 'Grant' && fulfills === invite) || (type === 'Reject' && idOf(object) === id),
    invite,
  );
  if (!answer) throw new Unanswered(id);
  return unlessRejected(answer) as GrantDocument;
}

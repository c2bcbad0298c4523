import { Injectable } from '@nestjs/common';
import { z } from 'zod';
import {
  idOf,
  idsOf,
  invalid,
  type Json,
  type JsonObject,
  many,
  objectOf,
  originOf,
  type Parsed,
  parsed,
  textOf,
  typeOf,
} from '#activitystreams';
import { TopicFollowers } from '#federation';
import type { Transaction } from '#store';
import { asksConfidence, isShownWidely, NOT_FOR_ALL } from '../../access/confidentiality.js';
import type { Incoming, ResourceRequest } from '../../engine/inbox/inbox-handler.js';
import { type Form, parseItem, titleField } from '../items/forms.js';
import { type Item, Items } from '../items/items.js';

export const TICKET: Form = { schema: z.object({ summary: titleField }), hasText: true };

const MAX_FILES = 100;

/** A route condition: an Offer of a Ticket to the recipient, or Vervis's Create of one. */
export function opensTicket(incoming: Incoming): boolean {
  const {
    recipient,
    activity: { type, document },
  } = incoming;
  const tracker = type === 'Offer' ? document.target : (objectOf(document.object)?.context ?? document.target);
  return idOf(tracker) === recipient.uri;
}

/** The properties of the ticket that a request asks for. */
export function parseTicket({
  recipient,
  activity: { type, actor, audience, document },
}: ResourceRequest): Parsed<JsonObject> {
  const given = objectOf(document.object) ?? {};
  if (type === 'Offer' && idOf(given) !== undefined)
    return invalid('An offered Ticket must have no "id": the tracker gives it one.');
  if ((idOf(given.attributedTo) ?? actor) !== actor)
    return invalid('"attributedTo" must be the actor that offers the Ticket.');
  if ((idOf(given.context) ?? recipient.uri) !== recipient.uri)
    return invalid('"context" must be this tracker, or be left out.');
  if (given.isConfidential !== undefined && given.isConfidential !== null && typeof given.isConfidential !== 'boolean')
    return invalid('"isConfidential" must be true or false.');
  if (asksConfidence(document) && recipient.type !== 'TicketTracker')
    return invalid('Only an issue can be confidential.');
  if (asksConfidence(document) && isShownWidely(audience)) return invalid(NOT_FOR_ALL);
  const ticket = parseItem(TICKET, { ...given, summary: given.summary ?? given.name });
  const files = many(given.attachment).filter((attachment) => typeOf(objectOf(attachment)) !== 'Offer');
  if (files.length > MAX_FILES) return invalid(`A ticket can have at most ${MAX_FILES} attachments.`);
  return ticket.ok
    ? parsed({
        attributedTo: actor,
        ...ticket.value,
        files: files.length > 0 ? files.map(describeFile) : undefined,
      })
    : ticket;
}

@Injectable()
export class Tickets {
  constructor(
    private readonly items: Items,
    private readonly followers: TopicFollowers,
  ) {}

  async open(transaction: Transaction, request: ResourceRequest, properties: JsonObject): Promise<Item> {
    const ticket = await this.items.create(transaction, request.recipient, {
      type: 'Ticket',
      key: request.uri,
      isConfidential: asksConfidence(request.activity.document),
      properties,
    });
    await this.subscribe(transaction, request, ticket);
    return ticket;
  }

  /** Whoever takes part in a ticket follows it, until they undo a Follow of it. */
  subscribe(transaction: Transaction, { recipient, activity }: ResourceRequest, { topicUri }: Item): Promise<void> {
    return this.followers.add(transaction, recipient, topicUri, activity.actor, idOf(activity.document.capability));
  }
}

/** Only where it is and what it is. The tracker cannot vouch for an embedded object's id. */
function describeFile(given: Json): JsonObject {
  const file = objectOf(given);
  const url = idsOf([file?.url ?? null, given].flat()).find((uri) => originOf(uri) ?? uri.startsWith('magnet:'));
  return { type: typeOf(file) ?? 'Document', name: textOf(file?.name), mediaType: textOf(file?.mediaType), url };
}

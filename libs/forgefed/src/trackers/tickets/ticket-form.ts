import {
  idOf,
  idsOf,
  invalid,
  type Json,
  many,
  objectOf,
  originOf,
  type Parsed,
  parsed,
  textOf,
  typeOf,
} from '#activitystreams';
import { asksConfidence, isShownWidely, NOT_FOR_ALL } from '#forgefed/access';
import type { ResourceRequest } from '#forgefed/engine';
import { parseItem } from '../items/forms.js';
import type { AttachedFile, ItemProperties } from '../items/item.js';
import { TICKET_FORM } from '../items/item-forms.js';
import type { NewTicket } from './tickets.js';

const MAX_FILES = 100;

/** The properties of the ticket that a request asks for. */
export function parseTicket({
  recipient,
  activity: { type, actor, audience, document },
}: ResourceRequest): Parsed<ItemProperties['Ticket']> {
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
  const ticket = parseItem(TICKET_FORM, { ...given, summary: given.summary ?? given.name });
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

/** Only where it is and what it is. The tracker cannot vouch for an embedded object's id. */
function describeFile(given: Json): AttachedFile {
  const file = objectOf(given);
  const url = idsOf([file?.url ?? null, given].flat()).find((uri) => originOf(uri) ?? uri.startsWith('magnet:'));
  return { type: typeOf(file) ?? 'Document', name: textOf(file?.name), mediaType: textOf(file?.mediaType), url };
}

/** The ticket that a request opens. An Undo of that request finds it by its key. */
export function offeredTicket(
  { activity: { document }, uri }: ResourceRequest,
  properties: ItemProperties['Ticket'],
): NewTicket {
  return { properties, key: uri, isConfidential: asksConfidence(document), capability: idOf(document.capability) };
}

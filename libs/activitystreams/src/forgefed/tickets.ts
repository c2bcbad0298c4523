import { z } from 'zod';
import { isObject } from '../json.js';
import { idOf, objectOf, textOf } from '../values.js';
import { typeOf } from '../vocabulary.js';
import { BRANCH, PATCH_SET } from './code.js';
import { collection } from './collections.js';
import { type Attachment, OBJECT, readAttachment, RESOLUTION } from './objects.js';
import {
  embedded,
  flag,
  id,
  listProperty,
  number,
  type OneOrMany,
  parseWith,
  type Property,
  property,
  term,
  text,
  toArray,
} from './properties.js';

const link = property((value): { type: 'Link'; href: string; mediaType?: string } | undefined => {
  const href = idOf(value);
  return href === undefined ? undefined : { type: 'Link', href, mediaType: textOf(objectOf(value)?.mediaType) };
});

const MERGE_OFFER = z.object({
  type: z.literal('Offer'),
  /** For either end, the id of a repository means its default branch. */
  origin: embedded(BRANCH, 'Branch'),
  target: embedded(BRANCH, 'Branch'),
  /** The latest version. */
  object: embedded(PATCH_SET, 'OrderedCollection'),
  mrDiff: link,
  isWip: flag,
  reviews: collection,
  individualApprovals: collection,
  teamApprovals: collection,
  requiredApprovalsNeeded: number,
  requiredApprovalsGiven: number,
});

/** The attachment that makes a ticket a merge request. */
export type MergeOffer = z.output<typeof MERGE_OFFER>;

type TicketAttachment = string | Attachment | MergeOffer;

const attachment: Property<OneOrMany<TicketAttachment>> = listProperty((value) =>
  isObject(value) && typeOf(value) === 'Offer' ? parseWith(MERGE_OFFER, 'Offer', value) : readAttachment(value),
);

/** An issue or a merge request. */
export const TICKET = OBJECT.extend({
  type: z.literal('Ticket'),
  ...RESOLUTION,
  number,
  attachment,
  isConfidential: flag,
  isMerged: flag,
  /** Why the branch of a merge request could not be fetched. */
  fetchFailure: text,
  ticketMilestone: id,
  customFields: property(objectOf),
  followers: collection,
  replies: collection,
  history: collection,
  assignments: collection,
  dependencies: collection,
  dependants: collection,
  likes: collection,
});
export type TicketDocument = z.output<typeof TICKET>;

const isMergeOffer = (attached: TicketAttachment): attached is MergeOffer =>
  typeof attached !== 'string' && attached.type === 'Offer';

/** Undefined for an issue. */
export const mergeOfferOf = (ticket: TicketDocument): MergeOffer | undefined =>
  toArray(ticket.attachment).find(isMergeOffer);

export interface WithAttachments {
  readonly attachment?: OneOrMany<TicketAttachment>;
}

/** What else is attached to a ticket, or to any other document. */
export const attachmentsOf = (document: WithAttachments): Attachment[] =>
  toArray(document.attachment)
    .filter((attached): attached is string | Attachment => !isMergeOffer(attached))
    .map((attached) => (typeof attached === 'string' ? { id: attached } : attached));

export const TICKET_DEPENDENCY = OBJECT.extend({
  type: z.literal('TicketDependency'),
  subject: id,
  relationship: term,
  object: id,
  objectManagedBy: id,
});

/** Where an attached file is. */
export const addressOfFile = ({ url, id }: Attachment): string | undefined => toArray(url)[0] ?? id;

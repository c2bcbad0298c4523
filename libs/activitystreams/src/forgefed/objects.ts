import { z } from 'zod';
import { objectOf, textOf } from '../values.js';
import { typeOf } from '../vocabulary.js';
import {
  flag,
  id,
  idOrEmbedded,
  ids,
  listProperty,
  type OneOrMany,
  parseWith,
  type Property,
  property,
  term,
  text,
  time,
} from './properties.js';

/** Text as its author wrote it. */
export const writtenText = property((value): { content: string; mediaType?: string } | undefined => {
  const content = textOf(objectOf(value)?.content ?? value);
  return content === undefined ? undefined : { content, mediaType: textOf(objectOf(value)?.mediaType) };
});

const url: Property<OneOrMany<string>> = ids;

const ATTACHMENT = z.object({
  /** Missing from what is transient or only embedded. A Link's is its `href`. */
  id: z.string().optional(),
  type: z.string().optional(),
  name: text,
  /** HTML. */
  summary: text,
  /** HTML, unless it is a patch or a key. */
  content: text,
  mediaType: text,
  source: writtenText,
  url,
  attributedTo: id,
  published: time,
  updated: time,
});

/** A file, a link, or the Note of a review. */
export type Attachment = z.output<typeof ATTACHMENT>;

export const readAttachment = idOrEmbedded((json) => parseWith(ATTACHMENT, typeOf(json), json));
const attachment: Property<OneOrMany<string | Attachment>> = listProperty(readAttachment);

/** What any document may have. */
export const OBJECT = ATTACHMENT.extend({ context: id, inReplyTo: id, managedBy: id, attachment });

/** Of what can be closed and reopened. */
export const RESOLUTION = { isResolved: flag, resolvedBy: id, resolved: time };

/** A post, or a comment on the ticket or review thread that is its `context`. */
export const NOTE = OBJECT.extend({ type: z.literal('Note'), trackedBy: id, isConfidential: flag });

export const TOMBSTONE = OBJECT.extend({ type: z.literal('Tombstone'), formerType: term, deleted: time });

/** A collaborator, a link between two resources, or an assignment. Its `instrument` is a role. */
export const RELATIONSHIP = OBJECT.extend({
  type: z.literal('Relationship'),
  subject: id,
  relationship: term,
  object: id,
  instrument: term,
});

/** Vervis gives the key's type apart from its `content`. */
export const SSH_KEY = OBJECT.extend({ type: z.literal('SshPublicKey'), sshKeyType: text });

import { z } from 'zod';
import { isObject, type JsonObject } from '../json.js';
import { typesOf } from '../values.js';
import { ACTIVITY_TYPES, typeOf } from '../vocabulary.js';
import { GRANT, type GrantDocument, SHALLOW_ACTIVITY } from './activities.js';
import {
  ACTOR,
  APPLICATION,
  FACTORY,
  PERSON,
  PROJECT,
  REPOSITORY,
  ROADMAP,
  TEAM,
  TRACKER,
  type TrackerDocument,
  WORKFLOW,
} from './actors.js';
import { BRANCH, COMMIT, PATCH, PATCH_SET } from './code.js';
import { COLLECTION, COLLECTION_NAMES, type CollectionDocument, itemsOf } from './collections.js';
import { NOTE, RELATIONSHIP, SSH_KEY, TOMBSTONE } from './objects.js';
import { ENUM, ENUM_VALUE, FIELD, MILESTONE, RELEASE } from './planning.js';
import { idOrEmbedded, jsonOf, parseWith, property } from './properties.js';
import { APPROVAL, REVIEW, REVIEW_THREAD } from './reviews.js';
import { TICKET, TICKET_DEPENDENCY } from './tickets.js';

// No schema contains itself, so parsing goes only a few levels deep however a document is nested.

/** Of a type that has no schema here, or of none. It may still be an actor. */
const OTHER = ACTOR.extend({ type: z.undefined().optional() });

// prettier-ignore
const SHALLOW_SCHEMAS = [
  PERSON, APPLICATION, REPOSITORY, TRACKER, PROJECT, TEAM, ROADMAP, WORKFLOW, FACTORY,
  NOTE, TOMBSTONE, RELATIONSHIP, SSH_KEY, COMMIT, BRANCH, PATCH,
  TICKET, TICKET_DEPENDENCY, REVIEW, REVIEW_THREAD, APPROVAL, RELEASE, MILESTONE, ENUM, ENUM_VALUE, FIELD,
  COLLECTION.extend({ type: COLLECTION.shape.type.exclude(['OrderedCollection']) }), PATCH_SET,
  SHALLOW_ACTIVITY, GRANT,
] as const;

type Schema<Document> = z.ZodType<Document> & { readonly shape: { readonly type: z.ZodLiteral | z.ZodEnum } };

/** A later schema replaces an earlier one for the same type. */
function parserOf<Document extends JsonObject>(
  schemas: readonly Schema<Document>[],
): (json: JsonObject, type?: string) => Document | z.output<typeof OTHER> {
  const namesOf = ({ shape: { type } }: Schema<Document>): unknown[] =>
    'options' in type ? type.options : [type.value];
  const byType = new Map(schemas.flatMap((schema) => namesOf(schema).map((name) => [name, schema] as const)));
  return (json, type = typeOf(json)) => {
    const schema = byType.get(type);
    return schema ? parseWith(schema, type, json) : parseWith(OTHER, undefined, json);
  };
}

type ShallowDocument = z.output<(typeof SHALLOW_SCHEMAS)[number] | typeof OTHER>;

const parseShallow = parserOf<ShallowDocument>(SHALLOW_SCHEMAS);
const ACTIVITY = SHALLOW_ACTIVITY.extend({ object: property(idOrEmbedded((json) => parseShallow(json))) });

export type ActivityDocument = z.output<typeof ACTIVITY> | GrantDocument;

const OTHER_ACTIVITY = ACTIVITY.extend({ type: OTHER.shape.type });

/** As an inbox lists them, where some are of types that Bellows does not know. */
export type ListedActivity = ActivityDocument | z.output<typeof OTHER_ACTIVITY>;

/** Any document from any server. Its `type` says which kind, and is undefined for a kind that Bellows does not know. */
export type ForgeFedDocument = Exclude<ShallowDocument, z.output<typeof SHALLOW_ACTIVITY>> | ActivityDocument;

export type DocumentType = NonNullable<ForgeFedDocument['type']>;

export type DocumentOf<Type extends DocumentType, Document = ForgeFedDocument> = Document extends { type: infer Own }
  ? Type extends Own
    ? Document
    : never
  : never;

/** A document, or the id that stands for it. */
export type Reference = string | ForgeFedDocument;

const parse = parserOf<ForgeFedDocument>([...SHALLOW_SCHEMAS, ACTIVITY]);

/** It never fails. What is malformed is left out. */
export const parseDocument = (json: JsonObject): ForgeFedDocument => parse(json);

/** For an item of a collection. Undefined if it is neither an id nor an object. */
export const parseReference = idOrEmbedded(parseDocument);

/** For where the protocol says what a document is, although it may name another type first, or none. */
export function asType<Type extends DocumentType>(document: ForgeFedDocument, type: Type): DocumentOf<Type> {
  return (document.type === type ? document : parse(jsonOf(document), type)) as DocumentOf<Type>;
}

/** Whether any of its types is among these. */
export const hasType = (document: ForgeFedDocument, types: readonly string[]): boolean =>
  typesOf(jsonOf(document)).some((type) => types.includes(type));

/** For showing its type, also if that is one that Bellows does not know. */
export const typeNameOf = (document: ForgeFedDocument): string | undefined => document.type ?? typeOf(jsonOf(document));

export const isActivity = (document: ForgeFedDocument): document is ActivityDocument =>
  document.type !== undefined && ACTIVITY_TYPES.has(document.type);

export const isCollection = (document: ForgeFedDocument): document is DocumentOf<CollectionDocument['type']> =>
  COLLECTION_NAMES.some((name) => name === document.type);

export const asCollection = (document: ForgeFedDocument): CollectionDocument =>
  isCollection(document) ? document : asType(document, 'Collection');

export const asActivity = (document: ForgeFedDocument): ListedActivity =>
  isActivity(document) ? document : parseWith(OTHER_ACTIVITY, undefined, jsonOf(document));

/** A repository can be its own tracker, and then names its other type first. */
export const asTracker = (document: ForgeFedDocument): TrackerDocument =>
  document.type === 'PatchTracker' || document.type === 'ReleaseTracker' ? document : asType(document, 'TicketTracker');

/** Those of a collection's items that are embedded. */
export const documentsIn = (collection: CollectionDocument): ForgeFedDocument[] =>
  (itemsOf(collection) ?? []).filter(isObject).map(parseDocument);

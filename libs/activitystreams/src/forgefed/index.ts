export type { GrantDocument } from './activities.js';
export type {
  ActorDocument,
  AnyActorDocument,
  FactoryDocument,
  PersonDocument,
  ProjectDocument,
  RepositoryDocument,
  RoadmapDocument,
  TeamDocument,
  TrackerDocument,
  WorkflowDocument,
} from './actors.js';
export type { BranchDocument, CommitDocument } from './code.js';
export { type CollectionDocument, type CollectionReference, itemsOf, nextPageOf } from './collections.js';
export * from './documents.js';
export type { Attachment } from './objects.js';
export { embeddedIn, jsonOf, type OneOrMany, toArray } from './properties.js';
export type { CodeQuote, ReviewDocument, ReviewThreadDocument } from './reviews.js';
export {
  addressOfFile,
  attachmentsOf,
  type MergeOffer,
  mergeOfferOf,
  type TicketDocument,
  type WithAttachments,
} from './tickets.js';

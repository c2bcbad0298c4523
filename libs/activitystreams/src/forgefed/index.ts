export type { GrantDocument } from './activities.js';
export type {
  ActorDocument,
  AnyActorDocument,
  ApplicationDocument,
  FactoryDocument,
  PersonDocument,
  ProjectDocument,
  RepositoryDocument,
  RoadmapDocument,
  TeamDocument,
  TrackerDocument,
  WorkflowDocument,
} from './actors.js';
export type { BranchDocument, CommitDocument, PatchDocument, PatchSetDocument } from './code.js';
export { type CollectionDocument, type CollectionReference, itemsOf, nextPageOf } from './collections.js';
export * from './documents.js';
export type { Attachment, NoteDocument, RelationshipDocument, SshKeyDocument, TombstoneDocument } from './objects.js';
export type { EnumDocument, EnumValueDocument, FieldDocument, MilestoneDocument, ReleaseDocument } from './planning.js';
export { embeddedIn, jsonOf, type OneOrMany, toArray } from './properties.js';
export type { ApprovalDocument, CodeQuote, ReviewDocument, ReviewThreadDocument } from './reviews.js';
export {
  addressOfFile,
  attachmentsOf,
  type MergeOffer,
  mergeOfferOf,
  type TicketDependencyDocument,
  type TicketDocument,
  type WithAttachments,
} from './tickets.js';

import type { Json, ObjectText } from '#activitystreams';
import type { LocalActor } from '#federation';
import type { Written } from './forms.js';
import { CODE_QUOTE_FORM, NEW_FIELD, PLANNING_FORMS, RELEASE_FORM, REVIEW_FORM, TICKET_FORM } from './item-forms.js';

/** The type of the item that holds one version of a merge request. It is served as an OrderedCollection. */
export const PATCH_SET = 'PatchSet';

/** An assignment stays pending until its assignee agrees. */
export const ASSIGNMENT = 'Relationship';

type Authored = Readonly<{ attributedTo: string }>;
type Resolvable = Readonly<{ resolvedBy?: string; resolved?: string }>;
type CommitReference = Readonly<{ type: 'Commit'; context: string; hash: string }>;

/** A Branch, or the id of a repository for its default one. */
export type BranchReference = string | Readonly<{ type: 'Branch'; context: string; ref?: string; name?: string }>;

/** The attachment that makes a ticket a merge request. */
export type MergeRequestOffer = Readonly<{
  type: 'Offer';
  origin?: BranchReference;
  target: BranchReference;
  /** The id of the latest version. */
  object: string;
  mrDiff: Readonly<{ type: 'Link'; mediaType: string; href: string }>;
  requiredApprovalsGiven: number;
}>;

export type AttachedFile = Readonly<{ type: string; name?: string; mediaType?: string; url?: string }>;

/** Its `context` is the Field. */
export type FieldValue = Readonly<{ type: 'FieldValue'; context: string; fieldValue: Json }>;

export type Verdict = Written<typeof REVIEW_FORM>['verdict'];

/** The id of a Note that a reviewer hosts, or a Note without an id that the tracker keeps. */
export type ReviewComment = string | (Readonly<{ type: 'Note' }> & Authored & ObjectText);

export type QuotedCode = Written<typeof CODE_QUOTE_FORM> & Readonly<{ type: 'CodeQuote'; cqOutdated: boolean }>;

/** What each type of item holds: what its form gives, and what its manager keeps. */
export interface ItemProperties {
  Ticket: Written<typeof TICKET_FORM> &
    Authored &
    Resolvable &
    Readonly<{
      files?: readonly AttachedFile[];
      attachment?: MergeRequestOffer;
      ticketMilestone?: string;
      customFields?: readonly FieldValue[];
      /** The tip of the origin branch, once patches have been added on top of it. */
      fetchedHash?: string;
      fetchFailure?: string;
      /** A tip of the target branch that holds it. */
      mergedHash?: string;
    }>;
  Relationship: Readonly<{ subject: string; relationship: 'assignedTo'; object: string }>;
  TicketDependency: Authored &
    Readonly<{ subject: string; relationship: 'dependsOn'; object: string; objectManagedBy?: string }>;
  PatchSet: Authored &
    Readonly<{
      totalItems: number;
      orderedItems: readonly string[];
      hash: string;
      /** Darcs has neither. */
      target?: CommitReference;
      ref?: string;
      previousVersions?: readonly string[];
      currentVersion?: string;
    }>;
  Patch: Authored & Readonly<{ mediaType: string; hash: string; summary: string }>;
  Review: Required<Written<typeof REVIEW_FORM>> & Authored & Readonly<{ object: string; attachment?: ReviewComment }>;
  ReviewThread: Authored & Resolvable & Readonly<{ target: QuotedCode; object?: ReviewComment }>;
  Approval: Authored &
    Readonly<{
      approvalStatus: Verdict | 'awaiting' | 'dismissed' | 'dismissedAwaiting';
      reviewIsBinding: boolean;
      reviewIsRequested: boolean;
      newReviewInProgress?: boolean;
      /** The version that its verdict is about, the Review that gave it, and the Grant that the reviewer cited. */
      object?: string;
      attachment?: string;
      capability?: string;
    }>;
  Release: Written<typeof RELEASE_FORM> &
    Authored &
    Readonly<{
      name: string;
      origin?: CommitReference;
      authorName?: string;
      url?: string;
      /** It was made from an annotated tag, and nobody has written notes for it since. */
      followsTag?: true;
    }>;
  Milestone: Written<typeof PLANNING_FORMS.Milestone> & Resolvable;
  Enum: Written<typeof PLANNING_FORMS.Enum>;
  EnumValue: Written<typeof PLANNING_FORMS.EnumValue>;
  Field: Written<typeof NEW_FIELD> & Readonly<{ instrument?: string }>;
}

export type ItemType = keyof ItemProperties;
export type ItemState = 'pending' | 'open' | 'closed' | 'merged';

/** What an item has whatever its type, and keeps when it is deleted. */
export interface ItemRecord {
  readonly id: number;
  readonly managerId: number;
  readonly uri: string;
  readonly type: ItemType;
  /** The outermost item that it is part of, whose followers hear of it. */
  readonly topicUri: string;
  /** What it is looked up by: an assignee, a reviewer, the request that made it. */
  readonly key: string | null;
  readonly number: number | null;
  readonly state: ItemState;
  /** For a ticket that is, and for each of its parts. */
  readonly isConfidential: boolean;
  readonly published: Date;
}

export type PropertiesOf<Type extends ItemType> = ItemProperties[Type] &
  Readonly<{ context: string; updated?: string }>;

/** An object that a resource hosts and answers for: a ticket, a review, a milestone. */
export type Item<Type extends ItemType = ItemType> = {
  [Each in Type]: ItemRecord & {
    readonly type: Each;
    readonly properties: PropertiesOf<Each>;
    readonly deletedAt: null;
  };
}[Type];

export type DeletedItem = ItemRecord & { readonly deletedAt: Date };

export type Ticket = Item<'Ticket'>;
export type MergeRequest = Ticket & { readonly properties: { readonly attachment: MergeRequestOffer } };

export const isMergeRequest = (item: Item): item is MergeRequest =>
  item.type === 'Ticket' && item.properties.attachment !== undefined;

/** Who opened it, if it is a ticket that stands. */
export const ticketAuthorOf = (item: Item | DeletedItem): string | undefined =>
  !item.deletedAt && item.type === 'Ticket' ? item.properties.attributedTo : undefined;

export function addressOf(branch: BranchReference): BranchAddress {
  return typeof branch === 'string' ? { repository: branch } : { repository: branch.context, ref: branch.ref };
}

export const approvalsNeededBy = ({ profile }: LocalActor): number => profile.requiredApprovals ?? 0;

/** A repository's branch, or without `ref` its default one. */
export interface BranchAddress {
  readonly repository: string;
  readonly ref?: string | undefined;
}

export const STALE = 'That patch set is stale: the merge request has a newer version.';

import type { Type } from '@nestjs/common';
import { GrantInboxHandler } from './access/grant.inbox.js';
import { RevokeInboxHandler } from './access/revoke.inbox.js';
import { InviteInboxHandler } from './collaborators/invite.inbox.js';
import { InviteAnswerInboxHandler } from './collaborators/invite-answer.inbox.js';
import { JoinInboxHandler } from './collaborators/join.inbox.js';
import { UndoGrantInboxHandler } from './collaborators/undo-grant.inbox.js';
import { UndoGrantOutboxHandler } from './collaborators/undo-grant.outbox.js';
import { UndoRequestInboxHandler } from './collaborators/undo-request.inbox.js';
import { ChangeCommentInboxHandler } from './comments/change-comment.inbox.js';
import { CommentInboxHandler } from './comments/comment.inbox.js';
import { RelayReplyInboxHandler } from './comments/relay-reply.inbox.js';
import { AcceptCreateInboxHandler } from './factories/accept-create.inbox.js';
import { CreateFactoryInboxHandler } from './factories/create-factory.inbox.js';
import { CreateResourceInboxHandler } from './factories/create-resource.inbox.js';
import { CreateResourceOutboxHandler } from './factories/create-resource.outbox.js';
import { FollowInboxHandler } from './following/follow.inbox.js';
import { FollowOutboxHandler } from './following/follow.outbox.js';
import { FollowAnswerInboxHandler } from './following/follow-answer.inbox.js';
import { FollowAnswerOutboxHandler } from './following/follow-answer.outbox.js';
import { UndoFollowInboxHandler } from './following/undo-follow.inbox.js';
import { UndoFollowOutboxHandler } from './following/undo-follow.outbox.js';
import { ForkedInboxHandler } from './forks/forks.inbox.js';
import { PushInboxHandler } from './forks/push.inbox.js';
import { CollectionRequestOutboxHandler } from './items/collection-request.outbox.js';
import { FollowTicketInboxHandler } from './items/follow-ticket.inbox.js';
import { OfferOutboxHandler } from './items/offer.outbox.js';
import { ItemRequestOutboxHandler } from './items/request.outbox.js';
import { ResolveInboxHandler } from './items/resolve.inbox.js';
import { UndoItemRequestOutboxHandler } from './items/undo-request.outbox.js';
import { AddInboxHandler } from './links/add.inbox.js';
import { TieAnswerInboxHandler } from './links/answer.inbox.js';
import { TieAnswerOutboxHandler } from './links/answer.outbox.js';
import { GrantToResourceInboxHandler } from './links/grant-to-resource.inbox.js';
import { RemoveInboxHandler } from './links/remove.inbox.js';
import { TieRequestOutboxHandler } from './links/request.outbox.js';
import { AddPatchesInboxHandler } from './merge-requests/add-patches.inbox.js';
import { ApplyInboxHandler } from './merge-requests/apply.inbox.js';
import { OpenMergeRequestInboxHandler } from './merge-requests/open.inbox.js';
import { FlagInboxHandler } from './moderation/flag.inbox.js';
import { BlockOutboxHandler, FlagOutboxHandler } from './moderation/moderation.outbox.js';
import { CreateOutboxHandler } from './notes/create.outbox.js';
import { DeleteInboxHandler } from './notes/delete.inbox.js';
import { DeleteOutboxHandler } from './notes/delete.outbox.js';
import { UpdateOutboxHandler } from './notes/update.outbox.js';
import { WriteObjectInboxHandler } from './notes/write-object.inbox.js';
import { DeletePlanningInboxHandler } from './planning/delete.inbox.js';
import { EditPlanningInboxHandler } from './planning/edit.inbox.js';
import { MilestoneTicketsInboxHandler } from './planning/milestone-tickets.inbox.js';
import { MoveInboxHandler } from './planning/move.inbox.js';
import { ExtendWorkflowInboxHandler, OfferMilestoneInboxHandler } from './planning/offer.inbox.js';
import { PlanningNewsInboxHandler } from './planning/provider-news.inbox.js';
import { ReactionInboxHandler } from './reactions/reaction.inbox.js';
import { ReactionOutboxHandler } from './reactions/reaction.outbox.js';
import { UndoReactionInboxHandler } from './reactions/undo-reaction.inbox.js';
import { UndoReactionOutboxHandler } from './reactions/undo-reaction.outbox.js';
import { ChangeReleaseInboxHandler, OfferReleaseInboxHandler } from './releases/releases.inbox.js';
import { DeleteResourceInboxHandler } from './resources/delete-resource.inbox.js';
import { EditResourceInboxHandler } from './resources/edit.inbox.js';
import {
  DismissReviewInboxHandler,
  PendingReviewInboxHandler,
  RequestReviewInboxHandler,
} from './reviews/approvals.inbox.js';
import { ReviewInboxHandler } from './reviews/review.inbox.js';
import type { InboxHandler } from './rules/inbox-handler.js';
import { LateUndoInboxHandler } from './rules/late-undo.inbox.js';
import type { OutboxHandler } from './rules/outbox-handler.js';
import { MagnetInboxHandler } from './sealed/magnet.inbox.js';
import { MagnetOutboxHandler } from './sealed/magnet.outbox.js';
import { InviteTrackerInboxHandler, LinkTrackerInboxHandler } from './services/tracker-side.inbox.js';
import { CreateSshKeyOutboxHandler } from './ssh/create-key.outbox.js';
import { AnswerAssignOutboxHandler } from './tickets/answer-assign.outbox.js';
import { AssignInboxHandler, AssignTeamInboxHandler } from './tickets/assign.inbox.js';
import { DeleteTicketInboxHandler } from './tickets/delete-ticket.inbox.js';
import { DependantsInboxHandler } from './tickets/dependants.inbox.js';
import { DeleteDependencyInboxHandler, OfferDependencyInboxHandler } from './tickets/dependencies.inbox.js';
import { EditTicketInboxHandler } from './tickets/edit-ticket.inbox.js';
import { OpenIssueInboxHandler } from './tickets/open-issue.inbox.js';
import { WithdrawTicketInboxHandler } from './tickets/withdraw-ticket.inbox.js';

/** What local actors do with the activities that they receive. */
export const inboxHandlers: Type<InboxHandler<unknown>>[] = [
  AcceptCreateInboxHandler,
  AddInboxHandler,
  AddPatchesInboxHandler,
  ApplyInboxHandler,
  AssignInboxHandler,
  AssignTeamInboxHandler,
  ChangeCommentInboxHandler,
  ChangeReleaseInboxHandler,
  CommentInboxHandler,
  CreateFactoryInboxHandler,
  CreateResourceInboxHandler,
  DeleteDependencyInboxHandler,
  DeleteInboxHandler,
  DeletePlanningInboxHandler,
  DeleteResourceInboxHandler,
  DeleteTicketInboxHandler,
  DependantsInboxHandler,
  DismissReviewInboxHandler,
  EditPlanningInboxHandler,
  EditResourceInboxHandler,
  EditTicketInboxHandler,
  ExtendWorkflowInboxHandler,
  FlagInboxHandler,
  FollowAnswerInboxHandler,
  FollowInboxHandler,
  FollowTicketInboxHandler,
  ForkedInboxHandler,
  GrantInboxHandler,
  GrantToResourceInboxHandler,
  InviteAnswerInboxHandler,
  InviteInboxHandler,
  InviteTrackerInboxHandler,
  JoinInboxHandler,
  LateUndoInboxHandler,
  LinkTrackerInboxHandler,
  MagnetInboxHandler,
  MilestoneTicketsInboxHandler,
  MoveInboxHandler,
  OfferDependencyInboxHandler,
  OfferMilestoneInboxHandler,
  OfferReleaseInboxHandler,
  OpenIssueInboxHandler,
  OpenMergeRequestInboxHandler,
  PendingReviewInboxHandler,
  PlanningNewsInboxHandler,
  PushInboxHandler,
  ReactionInboxHandler,
  RelayReplyInboxHandler,
  RemoveInboxHandler,
  RequestReviewInboxHandler,
  ResolveInboxHandler,
  ReviewInboxHandler,
  RevokeInboxHandler,
  TieAnswerInboxHandler,
  UndoFollowInboxHandler,
  UndoGrantInboxHandler,
  UndoReactionInboxHandler,
  UndoRequestInboxHandler,
  WithdrawTicketInboxHandler,
  WriteObjectInboxHandler,
];

/** What happens on the author's side when a client posts. */
export const outboxHandlers: Type<OutboxHandler>[] = [
  AnswerAssignOutboxHandler,
  BlockOutboxHandler,
  CollectionRequestOutboxHandler,
  CreateOutboxHandler,
  CreateResourceOutboxHandler,
  CreateSshKeyOutboxHandler,
  DeleteOutboxHandler,
  FlagOutboxHandler,
  FollowAnswerOutboxHandler,
  FollowOutboxHandler,
  ItemRequestOutboxHandler,
  MagnetOutboxHandler,
  OfferOutboxHandler,
  ReactionOutboxHandler,
  TieAnswerOutboxHandler,
  TieRequestOutboxHandler,
  UndoFollowOutboxHandler,
  UndoGrantOutboxHandler,
  UndoItemRequestOutboxHandler,
  UndoReactionOutboxHandler,
  UpdateOutboxHandler,
];

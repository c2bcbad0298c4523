import type { Type } from '@nestjs/common';
import { GrantInboxHandler } from './access/collaborators/grant.inbox.js';
import { InviteInboxHandler } from './access/collaborators/invite.inbox.js';
import { InviteAnswerInboxHandler } from './access/collaborators/invite-answer.inbox.js';
import { JoinInboxHandler } from './access/collaborators/join.inbox.js';
import { UndoGrantInboxHandler } from './access/collaborators/undo-grant.inbox.js';
import { UndoGrantOutboxHandler } from './access/collaborators/undo-grant.outbox.js';
import { UndoRequestInboxHandler } from './access/collaborators/undo-request.inbox.js';
import { AddInboxHandler } from './access/links/add.inbox.js';
import { TieAnswerInboxHandler } from './access/links/answer.inbox.js';
import { TieAnswerOutboxHandler } from './access/links/answer.outbox.js';
import { GrantToResourceInboxHandler } from './access/links/grant-to-resource.inbox.js';
import { RemoveInboxHandler } from './access/links/remove.inbox.js';
import { TieRequestOutboxHandler } from './access/links/request.outbox.js';
import { RevokeInboxHandler } from './access/links/revoke.inbox.js';
import { InviteTrackerInboxHandler, LinkTrackerInboxHandler } from './access/links/tracker-link.inbox.js';
import type { InboxHandler } from './engine/inbox/inbox-handler.js';
import type { OutboxHandler } from './engine/outbox/outbox-handler.js';
import { AcceptCreateInboxHandler } from './resources/factories/accept-create.inbox.js';
import { CreateFactoryInboxHandler } from './resources/factories/create-factory.inbox.js';
import { CreateResourceInboxHandler } from './resources/factories/create-resource.inbox.js';
import { CreateResourceOutboxHandler } from './resources/factories/create-resource.outbox.js';
import { ForkedInboxHandler } from './resources/forks/forks.inbox.js';
import { PushInboxHandler } from './resources/forks/push.inbox.js';
import { EditResourceInboxHandler } from './resources/settings/edit.inbox.js';
import { CreateSshKeyOutboxHandler } from './resources/ssh/create-key.outbox.js';
import { FollowInboxHandler } from './social/following/follow.inbox.js';
import { FollowOutboxHandler } from './social/following/follow.outbox.js';
import { FollowAnswerInboxHandler } from './social/following/follow-answer.inbox.js';
import { FollowAnswerOutboxHandler } from './social/following/follow-answer.outbox.js';
import { LateUndoInboxHandler } from './social/following/late-undo.inbox.js';
import { UndoFollowInboxHandler } from './social/following/undo-follow.inbox.js';
import { UndoFollowOutboxHandler } from './social/following/undo-follow.outbox.js';
import { FlagInboxHandler } from './social/moderation/flag.inbox.js';
import { BlockOutboxHandler, FlagOutboxHandler } from './social/moderation/moderation.outbox.js';
import { CreateOutboxHandler } from './social/notes/create.outbox.js';
import { DeleteInboxHandler } from './social/notes/delete.inbox.js';
import { DeleteOutboxHandler } from './social/notes/delete.outbox.js';
import { UpdateOutboxHandler } from './social/notes/update.outbox.js';
import { WriteObjectInboxHandler } from './social/notes/write-object.inbox.js';
import { ReactionInboxHandler } from './social/reactions/reaction.inbox.js';
import { ReactionOutboxHandler } from './social/reactions/reaction.outbox.js';
import { UndoReactionInboxHandler } from './social/reactions/undo-reaction.inbox.js';
import { UndoReactionOutboxHandler } from './social/reactions/undo-reaction.outbox.js';
import { MagnetInboxHandler } from './social/sealed/magnet.inbox.js';
import { MagnetOutboxHandler } from './social/sealed/magnet.outbox.js';
import { ChangeCommentInboxHandler } from './trackers/comments/change-comment.inbox.js';
import { CommentInboxHandler } from './trackers/comments/comment.inbox.js';
import { RelayReplyInboxHandler } from './trackers/comments/relay-reply.inbox.js';
import { CollectionRequestOutboxHandler } from './trackers/items/collection-request.outbox.js';
import { FollowTicketInboxHandler } from './trackers/items/follow-ticket.inbox.js';
import { OfferOutboxHandler } from './trackers/items/offer.outbox.js';
import { ItemRequestOutboxHandler } from './trackers/items/request.outbox.js';
import { ResolveInboxHandler } from './trackers/items/resolve.inbox.js';
import { UndoItemRequestOutboxHandler } from './trackers/items/undo-request.outbox.js';
import { AddPatchesInboxHandler } from './trackers/merge-requests/add-patches.inbox.js';
import { ApplyInboxHandler } from './trackers/merge-requests/apply.inbox.js';
import { OpenMergeRequestInboxHandler } from './trackers/merge-requests/open.inbox.js';
import { DeletePlanningInboxHandler } from './trackers/planning/delete.inbox.js';
import { EditPlanningInboxHandler } from './trackers/planning/edit.inbox.js';
import { MilestoneTicketsInboxHandler } from './trackers/planning/milestone-tickets.inbox.js';
import { MoveInboxHandler } from './trackers/planning/move.inbox.js';
import { ExtendWorkflowInboxHandler, OfferMilestoneInboxHandler } from './trackers/planning/offer.inbox.js';
import { PlanningNewsInboxHandler } from './trackers/planning/provider-news.inbox.js';
import { ChangeReleaseInboxHandler, OfferReleaseInboxHandler } from './trackers/releases/releases.inbox.js';
import {
  DismissReviewInboxHandler,
  PendingReviewInboxHandler,
  RequestReviewInboxHandler,
} from './trackers/reviews/approvals.inbox.js';
import { ReviewInboxHandler } from './trackers/reviews/review.inbox.js';
import { AnswerAssignOutboxHandler } from './trackers/tickets/answer-assign.outbox.js';
import { AssignInboxHandler, AssignTeamInboxHandler } from './trackers/tickets/assign.inbox.js';
import { DeleteTicketInboxHandler } from './trackers/tickets/delete-ticket.inbox.js';
import { DependantsInboxHandler } from './trackers/tickets/dependants.inbox.js';
import { DeleteDependencyInboxHandler, OfferDependencyInboxHandler } from './trackers/tickets/dependencies.inbox.js';
import { EditTicketInboxHandler } from './trackers/tickets/edit-ticket.inbox.js';
import { OpenIssueInboxHandler } from './trackers/tickets/open-issue.inbox.js';
import { WithdrawTicketInboxHandler } from './trackers/tickets/withdraw-ticket.inbox.js';
import { DeleteResourceInboxHandler } from './upkeep/delete-resource.inbox.js';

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

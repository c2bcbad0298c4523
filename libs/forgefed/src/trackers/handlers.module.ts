import { Module } from '@nestjs/common';
import { CommentInboxHandler } from './comments/comment.inbox.js';
import { DeleteCommentInboxHandler } from './comments/delete-comment.inbox.js';
import { EditCommentInboxHandler } from './comments/edit-comment.inbox.js';
import { ReplyOutboxHandler } from './comments/reply.outbox.js';
import { CollectionRequestOutboxHandler } from './items/collection-request.outbox.js';
import { ConfidentialityGuard } from './items/confidential-readers.js';
import { OfferOutboxHandler } from './items/offer.outbox.js';
import { ItemRequestOutboxHandler } from './items/request.outbox.js';
import { UndoItemRequestOutboxHandler } from './items/undo-request.outbox.js';
import { AddPatchesInboxHandler } from './merge-requests/add-patches.inbox.js';
import { ApplyInboxHandler } from './merge-requests/apply.inbox.js';
import { BranchReader } from './merge-requests/branch-reader.js';
import { OpenMergeRequestInboxHandler } from './merge-requests/open.inbox.js';
import { DeletePlanningInboxHandler } from './planning/delete.inbox.js';
import { EditPlanningInboxHandler } from './planning/edit.inbox.js';
import { MilestoneTicketsInboxHandler } from './planning/milestone-tickets.inbox.js';
import { MoveInboxHandler } from './planning/move.inbox.js';
import { ExtendWorkflowInboxHandler, OfferMilestoneInboxHandler } from './planning/offer.inbox.js';
import { TicketPlanning } from './planning/ticket-planning.js';
import { ChangeReleaseInboxHandler, OfferReleaseInboxHandler } from './releases/releases.inbox.js';
import {
  DismissReviewInboxHandler,
  PendingReviewInboxHandler,
  RequestReviewInboxHandler,
} from './reviews/approvals.inbox.js';
import { ReviewInboxHandler } from './reviews/review.inbox.js';
import { AnswerAssignOutboxHandler } from './tickets/answer-assign.outbox.js';
import { AssignInboxHandler, AssignTeamInboxHandler } from './tickets/assign.inbox.js';
import { DeleteTicketInboxHandler } from './tickets/delete-ticket.inbox.js';
import { DependantsInboxHandler } from './tickets/dependants.inbox.js';
import { DeleteDependencyInboxHandler, OfferDependencyInboxHandler } from './tickets/dependencies.inbox.js';
import { EditTicketInboxHandler } from './tickets/edit-ticket.inbox.js';
import { FollowTicketInboxHandler } from './tickets/follow-ticket.inbox.js';
import { MisdirectedTicketInboxHandler, OpenIssueInboxHandler } from './tickets/open-issue.inbox.js';
import { PlanningNewsInboxHandler } from './tickets/planning-news.inbox.js';
import { ResolveInboxHandler } from './tickets/resolve.inbox.js';
import { WithdrawTicketInboxHandler } from './tickets/withdraw-ticket.inbox.js';
import { TrackersModule } from './trackers.module.js';

@Module({
  imports: [TrackersModule],
  providers: [
    BranchReader,
    TicketPlanning,
    AddPatchesInboxHandler,
    ApplyInboxHandler,
    AssignInboxHandler,
    AssignTeamInboxHandler,
    ChangeReleaseInboxHandler,
    CommentInboxHandler,
    DeleteCommentInboxHandler,
    DeleteDependencyInboxHandler,
    DeletePlanningInboxHandler,
    DeleteTicketInboxHandler,
    DependantsInboxHandler,
    DismissReviewInboxHandler,
    EditCommentInboxHandler,
    EditPlanningInboxHandler,
    EditTicketInboxHandler,
    ExtendWorkflowInboxHandler,
    FollowTicketInboxHandler,
    MilestoneTicketsInboxHandler,
    MisdirectedTicketInboxHandler,
    MoveInboxHandler,
    OfferDependencyInboxHandler,
    OfferMilestoneInboxHandler,
    OfferReleaseInboxHandler,
    OpenIssueInboxHandler,
    OpenMergeRequestInboxHandler,
    PendingReviewInboxHandler,
    PlanningNewsInboxHandler,
    RequestReviewInboxHandler,
    ResolveInboxHandler,
    ReviewInboxHandler,
    WithdrawTicketInboxHandler,
  ],
})
export class TrackersInboxModule {}

@Module({
  imports: [TrackersModule],
  providers: [
    ConfidentialityGuard,
    AnswerAssignOutboxHandler,
    CollectionRequestOutboxHandler,
    ItemRequestOutboxHandler,
    OfferOutboxHandler,
    ReplyOutboxHandler,
    UndoItemRequestOutboxHandler,
  ],
})
export class TrackersOutboxModule {}

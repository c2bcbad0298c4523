import type { Type } from '@nestjs/common';
import { GrantInboxHandler } from './access/grant.inbox.js';
import { RevokeInboxHandler } from './access/revoke.inbox.js';
import { InviteInboxHandler } from './collaborators/invite.inbox.js';
import { InviteAnswerInboxHandler } from './collaborators/invite-answer.inbox.js';
import { JoinInboxHandler } from './collaborators/join.inbox.js';
import { UndoGrantInboxHandler } from './collaborators/undo-grant.inbox.js';
import { UndoGrantOutboxHandler } from './collaborators/undo-grant.outbox.js';
import { UndoRequestInboxHandler } from './collaborators/undo-request.inbox.js';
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
import { AddInboxHandler } from './links/add.inbox.js';
import { TieAnswerInboxHandler } from './links/answer.inbox.js';
import { TieAnswerOutboxHandler } from './links/answer.outbox.js';
import { GrantToResourceInboxHandler } from './links/grant-to-resource.inbox.js';
import { RemoveInboxHandler } from './links/remove.inbox.js';
import { TieRequestOutboxHandler } from './links/request.outbox.js';
import { CreateOutboxHandler } from './notes/create.outbox.js';
import { DeleteInboxHandler } from './notes/delete.inbox.js';
import { DeleteOutboxHandler } from './notes/delete.outbox.js';
import { UpdateOutboxHandler } from './notes/update.outbox.js';
import { WriteObjectInboxHandler } from './notes/write-object.inbox.js';
import { ReactionInboxHandler } from './reactions/reaction.inbox.js';
import { ReactionOutboxHandler } from './reactions/reaction.outbox.js';
import { UndoReactionInboxHandler } from './reactions/undo-reaction.inbox.js';
import { UndoReactionOutboxHandler } from './reactions/undo-reaction.outbox.js';
import { DeleteResourceInboxHandler } from './resources/delete-resource.inbox.js';
import { EditResourceInboxHandler } from './resources/edit.inbox.js';
import { EditOutboxHandler } from './resources/edit.outbox.js';
import type { InboxHandler } from './rules/inbox-handler.js';
import { LateUndoInboxHandler } from './rules/late-undo.inbox.js';
import type { OutboxHandler } from './rules/outbox-handler.js';

/** What local actors do with the activities that they receive. */
export const inboxHandlers: Type<InboxHandler<unknown>>[] = [
  AcceptCreateInboxHandler,
  AddInboxHandler,
  CreateFactoryInboxHandler,
  CreateResourceInboxHandler,
  DeleteInboxHandler,
  DeleteResourceInboxHandler,
  EditResourceInboxHandler,
  FollowAnswerInboxHandler,
  FollowInboxHandler,
  GrantInboxHandler,
  GrantToResourceInboxHandler,
  InviteAnswerInboxHandler,
  InviteInboxHandler,
  JoinInboxHandler,
  LateUndoInboxHandler,
  ReactionInboxHandler,
  RemoveInboxHandler,
  RevokeInboxHandler,
  TieAnswerInboxHandler,
  UndoFollowInboxHandler,
  UndoGrantInboxHandler,
  UndoReactionInboxHandler,
  UndoRequestInboxHandler,
  WriteObjectInboxHandler,
];

/** What happens on the author's side when a client posts. */
export const outboxHandlers: Type<OutboxHandler>[] = [
  CreateOutboxHandler,
  CreateResourceOutboxHandler,
  DeleteOutboxHandler,
  EditOutboxHandler,
  FollowAnswerOutboxHandler,
  FollowOutboxHandler,
  ReactionOutboxHandler,
  TieAnswerOutboxHandler,
  TieRequestOutboxHandler,
  UndoFollowOutboxHandler,
  UndoGrantOutboxHandler,
  UndoReactionOutboxHandler,
  UpdateOutboxHandler,
];

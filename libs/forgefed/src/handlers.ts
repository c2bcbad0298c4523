import type { Type } from '@nestjs/common';
import { GrantInboxHandler } from './access/grant.inbox.js';
import { AcceptCreateInboxHandler } from './factories/accept-create.inbox.js';
import { CreateResourceInboxHandler } from './factories/create-resource.inbox.js';
import { CreateResourceOutboxHandler } from './factories/create-resource.outbox.js';
import { FollowInboxHandler } from './following/follow.inbox.js';
import { FollowOutboxHandler } from './following/follow.outbox.js';
import { FollowAnswerInboxHandler } from './following/follow-answer.inbox.js';
import { FollowAnswerOutboxHandler } from './following/follow-answer.outbox.js';
import { UndoFollowInboxHandler } from './following/undo-follow.inbox.js';
import { UndoFollowOutboxHandler } from './following/undo-follow.outbox.js';
import { CreateOutboxHandler } from './notes/create.outbox.js';
import { DeleteInboxHandler } from './notes/delete.inbox.js';
import { DeleteOutboxHandler } from './notes/delete.outbox.js';
import { UpdateOutboxHandler } from './notes/update.outbox.js';
import { WriteObjectInboxHandler } from './notes/write-object.inbox.js';
import { ReactionInboxHandler } from './reactions/reaction.inbox.js';
import { ReactionOutboxHandler } from './reactions/reaction.outbox.js';
import { UndoReactionInboxHandler } from './reactions/undo-reaction.inbox.js';
import { UndoReactionOutboxHandler } from './reactions/undo-reaction.outbox.js';
import type { InboxHandler } from './rules/inbox-handler.js';
import type { OutboxHandler } from './rules/outbox-handler.js';

/** What local actors do with the activities that they receive. */
export const inboxHandlers: Type<InboxHandler<unknown>>[] = [
  AcceptCreateInboxHandler,
  CreateResourceInboxHandler,
  DeleteInboxHandler,
  FollowAnswerInboxHandler,
  FollowInboxHandler,
  GrantInboxHandler,
  ReactionInboxHandler,
  UndoFollowInboxHandler,
  UndoReactionInboxHandler,
  WriteObjectInboxHandler,
];

/** What happens on the author's side when a client posts. */
export const outboxHandlers: Type<OutboxHandler>[] = [
  CreateOutboxHandler,
  CreateResourceOutboxHandler,
  DeleteOutboxHandler,
  FollowAnswerOutboxHandler,
  FollowOutboxHandler,
  ReactionOutboxHandler,
  UndoFollowOutboxHandler,
  UndoReactionOutboxHandler,
  UpdateOutboxHandler,
];

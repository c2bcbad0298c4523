import { Module } from '@nestjs/common';
import { FallbackOutboxHandler } from '#forgefed/engine';
import { AccessModule } from './access.module.js';
import { RelayOutboxHandler } from './addressing/relay.outbox.js';
import { GrantInboxHandler } from './collaborators/grant.inbox.js';
import { InviteInboxHandler } from './collaborators/invite.inbox.js';
import { InviteAnswerInboxHandler } from './collaborators/invite-answer.inbox.js';
import { JoinInboxHandler } from './collaborators/join.inbox.js';
import { UndoGrantInboxHandler } from './collaborators/undo-grant.inbox.js';
import { UndoGrantOutboxHandler } from './collaborators/undo-grant.outbox.js';
import { UndoRequestInboxHandler } from './collaborators/undo-request.inbox.js';
import { AddInboxHandler } from './links/add.inbox.js';
import { TieAnswerInboxHandler } from './links/answer.inbox.js';
import { TieAnswerOutboxHandler } from './links/answer.outbox.js';
import { Cycles } from './links/cycles.js';
import { GrantToResourceInboxHandler } from './links/grant-to-resource.inbox.js';
import { InviteTrackerInboxHandler } from './links/invite-tracker.inbox.js';
import { LinkTrackerInboxHandler } from './links/link-tracker.inbox.js';
import { RemoveInboxHandler } from './links/remove.inbox.js';
import { TieRequestOutboxHandler } from './links/request.outbox.js';
import { RevokeInboxHandler } from './links/revoke.inbox.js';
import { Handshake } from './ties/handshake.js';

@Module({
  imports: [AccessModule],
  providers: [
    Cycles,
    Handshake,
    AddInboxHandler,
    GrantInboxHandler,
    GrantToResourceInboxHandler,
    InviteAnswerInboxHandler,
    InviteInboxHandler,
    InviteTrackerInboxHandler,
    JoinInboxHandler,
    LinkTrackerInboxHandler,
    RemoveInboxHandler,
    RevokeInboxHandler,
    TieAnswerInboxHandler,
    UndoGrantInboxHandler,
    UndoRequestInboxHandler,
  ],
})
export class AccessInboxModule {}

@Module({
  imports: [AccessModule],
  providers: [
    TieAnswerOutboxHandler,
    TieRequestOutboxHandler,
    UndoGrantOutboxHandler,
    { provide: FallbackOutboxHandler, useClass: RelayOutboxHandler },
  ],
  exports: [FallbackOutboxHandler],
})
export class AccessOutboxModule {}

import { Module } from '@nestjs/common';
import { FollowInboxHandler } from './following/follow.inbox.js';
import { FollowOutboxHandler } from './following/follow.outbox.js';
import { FollowAnswerInboxHandler } from './following/follow-answer.inbox.js';
import { FollowAnswerOutboxHandler } from './following/follow-answer.outbox.js';
import { LateUndoInboxHandler } from './following/late-undo.inbox.js';
import { UndoFollowInboxHandler } from './following/undo-follow.inbox.js';
import { UndoFollowOutboxHandler } from './following/undo-follow.outbox.js';
import { FlagInboxHandler } from './moderation/flag.inbox.js';
import { BlockOutboxHandler, FlagOutboxHandler } from './moderation/moderation.outbox.js';
import { CreateOutboxHandler } from './notes/create.outbox.js';
import { DeleteInboxHandler } from './notes/delete.inbox.js';
import { DeleteOutboxHandler } from './notes/delete.outbox.js';
import { OwnObjects } from './notes/own-objects.js';
import { UpdateOutboxHandler } from './notes/update.outbox.js';
import { WriteObjectInboxHandler } from './notes/write-object.inbox.js';
import { ReactionInboxHandler } from './reactions/reaction.inbox.js';
import { ReactionOutboxHandler } from './reactions/reaction.outbox.js';
import { UndoReactionInboxHandler } from './reactions/undo-reaction.inbox.js';
import { UndoReactionOutboxHandler } from './reactions/undo-reaction.outbox.js';
import { MagnetInboxHandler } from './sealed/magnet.inbox.js';
import { MagnetOutboxHandler } from './sealed/magnet.outbox.js';
import { SealedReferenceLimit } from './sealed/sealed-references.js';
import { SocialModule } from './social.module.js';

@Module({
  imports: [SocialModule],
  providers: [
    DeleteInboxHandler,
    FlagInboxHandler,
    FollowAnswerInboxHandler,
    FollowInboxHandler,
    LateUndoInboxHandler,
    MagnetInboxHandler,
    ReactionInboxHandler,
    UndoFollowInboxHandler,
    UndoReactionInboxHandler,
    WriteObjectInboxHandler,
  ],
})
export class SocialInboxModule {}

@Module({
  imports: [SocialModule],
  providers: [
    OwnObjects,
    SealedReferenceLimit,
    BlockOutboxHandler,
    CreateOutboxHandler,
    DeleteOutboxHandler,
    FlagOutboxHandler,
    FollowAnswerOutboxHandler,
    FollowOutboxHandler,
    MagnetOutboxHandler,
    ReactionOutboxHandler,
    UndoFollowOutboxHandler,
    UndoReactionOutboxHandler,
    UpdateOutboxHandler,
  ],
})
export class SocialOutboxModule {}

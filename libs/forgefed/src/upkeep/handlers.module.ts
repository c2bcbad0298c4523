import { Module } from '@nestjs/common';
import { DeleteActorInboxHandler } from './delete-actor.inbox.js';
import { DeleteResourceInboxHandler } from './delete-resource.inbox.js';
import { UpkeepModule } from './upkeep.module.js';

@Module({ imports: [UpkeepModule], providers: [DeleteActorInboxHandler, DeleteResourceInboxHandler] })
export class UpkeepInboxModule {}

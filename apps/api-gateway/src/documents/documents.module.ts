import { Module } from '@nestjs/common';
import { IntakeModule } from '#federation';
import { DirectoryModule } from '#forgefed/discovery';
import { TrackersModule } from '#forgefed/trackers';
import { GitModule } from '../git/git.module.js';
import { RequestsModule } from '../requests/requests.module.js';
import { ActorsController } from './actors.controller.js';
import { CodeController } from './code.controller.js';
import { FeedsController } from './feeds.controller.js';
import { GrantStatusController } from './grant-status.controller.js';
import { InboxController } from './inbox.controller.js';
import { ItemsController } from './items.controller.js';
import { ObjectsController } from './objects.controller.js';

/** The documents that peers and clients read, and the inboxes that peers post to. */
@Module({
  imports: [DirectoryModule, TrackersModule, IntakeModule, GitModule, RequestsModule],
  controllers: [
    ActorsController,
    CodeController,
    FeedsController,
    GrantStatusController,
    InboxController,
    ItemsController,
    ObjectsController,
  ],
})
export class DocumentsModule {}

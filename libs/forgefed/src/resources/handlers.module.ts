import { Module } from '@nestjs/common';
import { AcceptCreateInboxHandler } from './factories/accept-create.inbox.js';
import { CreateFactoryInboxHandler } from './factories/create-factory.inbox.js';
import { CreateResourceInboxHandler } from './factories/create-resource.inbox.js';
import { CreateResourceOutboxHandler } from './factories/create-resource.outbox.js';
import { ForkedInboxHandler } from './forks/forks.inbox.js';
import { PushInboxHandler } from './forks/push.inbox.js';
import { ResourcesModule } from './resources.module.js';
import { EditResourceInboxHandler } from './settings/edit.inbox.js';
import { CreateSshKeyOutboxHandler } from './ssh/create-key.outbox.js';

@Module({
  imports: [ResourcesModule],
  providers: [
    AcceptCreateInboxHandler,
    CreateFactoryInboxHandler,
    CreateResourceInboxHandler,
    EditResourceInboxHandler,
    ForkedInboxHandler,
    PushInboxHandler,
  ],
})
export class ResourcesInboxModule {}

@Module({ imports: [ResourcesModule], providers: [CreateResourceOutboxHandler, CreateSshKeyOutboxHandler] })
export class ResourcesOutboxModule {}

import { Module } from '@nestjs/common';
import { FederationModule } from '#federation';
import { DomainEvents } from './events/event-store.js';
import { Lists } from './lists.js';

const providers = [DomainEvents, Lists];

/** What every area builds on. The dispatchers are added with their handlers, by InboxModule and ClientOutboxModule. */
@Module({ imports: [FederationModule], providers, exports: [FederationModule, ...providers] })
export class EngineModule {}

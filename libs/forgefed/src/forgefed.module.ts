import { Global, Module, type Provider, type Type } from '@nestjs/common';
import { ActorProperties, FederationModule } from '#federation';
import { Grants } from './access/grants.js';
import { HeldGrants } from './access/held-grants.js';
import { inboxHandlers, outboxHandlers } from './handlers.js';
import { OwnObjects } from './notes/own-objects.js';
import { ActorChanges } from './people/actor-changes.js';
import { ProfileEditor } from './people/profile-editor.js';
import { Provisioning } from './people/provisioning.js';
import { Reactions } from './reactions/reactions.js';
import { ForgefedActorProperties } from './repositories/actor-properties.js';
import { Branches } from './repositories/branches.js';
import { Repositories } from './repositories/repositories.js';
import { Storages } from './repositories/storages.js';
import { ClientOutbox, OUTBOX_HANDLERS } from './rules/client-outbox.js';
import { InboxLane } from './rules/inbox.lane.js';
import { INBOX_HANDLERS, InboxRules } from './rules/inbox-rules.js';
import { InboxTasks } from './rules/inbox-tasks.js';
import { Managers } from './rules/managers.js';
import { RelayOutboxHandler } from './rules/relay.outbox.js';
import { Resolver } from './rules/resolver.js';

const collected = (provide: symbol, handlers: Type[]): Provider[] => [
  ...handlers,
  { provide, inject: handlers, useFactory: (...instances: unknown[]) => instances },
];

const providers: Provider[] = [
  [Grants, HeldGrants],
  [OwnObjects, Reactions],
  [ActorChanges, ProfileEditor, Provisioning],
  [Branches, Repositories, Storages],
  [ClientOutbox, InboxLane, InboxRules, InboxTasks, Managers, RelayOutboxHandler, Resolver],
  collected(INBOX_HANDLERS, inboxHandlers),
  collected(OUTBOX_HANDLERS, outboxHandlers),
  { provide: ActorProperties, useClass: ForgefedActorProperties },
].flat();

/** Global, because the federation library below it asks for ActorProperties. */
@Global()
@Module({ imports: [FederationModule], providers, exports: [FederationModule, ...providers] })
export class ForgefedModule {}

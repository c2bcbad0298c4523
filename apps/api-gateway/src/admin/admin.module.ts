import { Module } from '@nestjs/common';
import { TypeOrmModule } from '@nestjs/typeorm';
import { UpkeepModule } from '#forgefed/upkeep';
import { AdminTokenRecord } from './admin-token.entity.js';
import { AdminTokensController } from './admin-tokens.controller.js';
import { AdminTokens } from './admin-tokens.js';
import { AuditRecord } from './audit-entry.entity.js';
import { AuditLog } from './audit-log.js';
import { ChunkBansController } from './chunk-bans.controller.js';
import { DeadLettersController } from './dead-letters.controller.js';
import { EventWebhooksController } from './event-webhooks.controller.js';
import { FirstTenant } from './first-tenant.js';
import { AdminHealthController } from './health.controller.js';
import { HistoryController } from './history.controller.js';
import { KeysController } from './keys.controller.js';
import { PeerRulesController, ReportsController } from './moderation.controller.js';
import { PeopleController } from './people.controller.js';
import { RepositoriesController } from './repositories.controller.js';
import { TenantsController } from './tenants.controller.js';

/** The admin API, under /admin/v1. */
@Module({
  imports: [UpkeepModule, TypeOrmModule.forFeature([AdminTokenRecord, AuditRecord])],
  controllers: [
    DeadLettersController,
    EventWebhooksController,
    HistoryController,
    KeysController,
    RepositoriesController,
    TenantsController,
    AdminHealthController,
    AdminTokensController,
    PeerRulesController,
    PeopleController,
    ReportsController,
    ChunkBansController,
  ],
  providers: [AdminTokens, AuditLog, FirstTenant],
})
export class AdminModule {}

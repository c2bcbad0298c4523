import { type DynamicModule, Module } from '@nestjs/common';
import { getDataSourceToken } from '@nestjs/typeorm';
import { Database } from '#store';
import { HealthController, Readiness } from './http/health.controller.js';
import { Log } from './log.js';
import type { Queues } from './queues/queues.js';
import { QueuesModule } from './queues/queues.module.js';
import { RateLimiter } from './rate-limiter.js';
import { Settings } from './settings/settings.js';

/** What the services in one process share. */
export interface Shared {
  readonly settings: Settings;
  readonly log: Log;
  readonly database: Database;
  readonly queues: Queues;
  readonly readiness: Readiness;
}

/** The root of every service. What it provides is global. */
@Module({})
export class PlatformModule {
  static around(service: DynamicModule, { settings, log, database, queues, readiness }: Shared): DynamicModule {
    const providers = [
      { provide: Settings, useValue: settings },
      { provide: Log, useValue: log },
      { provide: Database, useValue: database },
      // For `TypeOrmModule.forFeature`. Its `forRoot` would destroy the shared source when the first service stops.
      { provide: getDataSourceToken(), useValue: database.source },
      { provide: Readiness, useValue: readiness },
      RateLimiter,
    ];
    return {
      module: PlatformModule,
      global: true,
      imports: [QueuesModule.forRoot(queues), service],
      controllers: [HealthController],
      providers,
      exports: providers,
    };
  }
}

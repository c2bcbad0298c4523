import { Controller, Get } from '@nestjs/common';
import { Database, sql } from '#store';
import { unavailable } from './problem.js';

/** Set once every part of the process has started, and cleared when it begins to stop. */
export class Readiness {
  isReady = false;
}

@Controller()
export class HealthController {
  constructor(
    private readonly database: Database,
    private readonly readiness: Readiness,
  ) {}

  @Get('healthz')
  alive(): { status: string } {
    return { status: 'alive' };
  }

  /** Redis is not asked: without it, messages are still stored, and are worked on when it returns. */
  @Get('readyz')
  async ready(): Promise<{ status: string }> {
    if (!this.readiness.isReady) throw unavailable('Bellows, which is starting or stopping,');
    await this.database.run(sql`SELECT 1`);
    return { status: 'ready' };
  }
}

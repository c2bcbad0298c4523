import { ForwardMigration } from './forward-migration.js';

/** All limits are counted in one table. The counts that are running start again. */
export class RateLimits1797984000005 extends ForwardMigration {
  protected readonly statements = `
    DROP TABLE rate_limits;
    TRUNCATE request_counts;
    ALTER TABLE request_counts DROP minute, ADD ends_at timestamptz NOT NULL;
  `;
}

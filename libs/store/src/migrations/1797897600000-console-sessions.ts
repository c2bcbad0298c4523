import { ForwardMigration } from './forward-migration.js';

export class ConsoleSessions1797897600000 extends ForwardMigration {
  protected readonly statements = `
    CREATE TABLE console_sessions (
      hash bytea PRIMARY KEY,
      tenant_id bigint NOT NULL REFERENCES tenants ON DELETE CASCADE,
      expires_at timestamptz NOT NULL
    );
  `;
}

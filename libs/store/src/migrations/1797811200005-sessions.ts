import { ForwardMigration } from './forward-migration.js';

export class Sessions1797811200005 extends ForwardMigration {
  protected readonly statements = `
    ALTER TABLE access_tokens ADD expires_at timestamptz;
    CREATE INDEX ON access_tokens (expires_at) WHERE expires_at IS NOT NULL;
  `;
}

import { ForwardMigration } from './forward-migration.js';

export class ConsoleSessions1797897600000 extends ForwardMigration {
  protected readonly statements = `
    CREATE TABLE console_sessions (
      hash bytea PRIMARY KEY,
      tenant_id bigint NOT NULL REFERENCES tenants ON DELETE CASCADE,
      expires_at timestamptz NOT NULL
    );
    CREATE INDEX ON console_sessions (expires_at);
    CREATE INDEX ON authorization_codes (account_id);
    CREATE INDEX accounts_unverified ON accounts (created_at) WHERE actor_id IS NULL;
    CREATE INDEX actors_deleted ON actors (id) WHERE deleted_at IS NOT NULL;

    -- How far the pass that erases deleted text has come, going down the activities. Null between two passes.
    CREATE TABLE erasure_pass (is_only boolean PRIMARY KEY DEFAULT true CHECK (is_only), position bigint, started_at timestamptz NOT NULL);
    INSERT INTO erasure_pass (started_at) VALUES ('-infinity');

    -- Actors elsewhere that have deleted themselves.
    CREATE TABLE departed_actors (
      tenant_id bigint NOT NULL REFERENCES tenants ON DELETE CASCADE,
      uri text NOT NULL,
      departed_at timestamptz NOT NULL,
      PRIMARY KEY (tenant_id, uri)
    );

    CREATE INDEX activities_comment_events ON activities (tenant_id, actor_uri) WHERE type = 'comment.created';
  `;
}

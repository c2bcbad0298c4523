import { ForwardMigration } from './forward-migration.js';

export class Pushes1797811200001 extends ForwardMigration {
  protected readonly statements = `
    CREATE TABLE sealed_secrets (name text PRIMARY KEY, master_key text NOT NULL REFERENCES master_keys, bytes bytea NOT NULL);

    CREATE TABLE ssh_keys (
      uri text PRIMARY KEY,
      tenant_id bigint NOT NULL REFERENCES tenants ON DELETE CASCADE,
      owner_id bigint NOT NULL REFERENCES actors ON DELETE CASCADE,
      fingerprint text NOT NULL,
      UNIQUE (fingerprint, tenant_id)
    );
    CREATE INDEX ON ssh_keys (owner_id);
    CREATE TABLE ssh_listener (is_only boolean PRIMARY KEY DEFAULT true CHECK (is_only), port integer NOT NULL, address text);
    -- SSH has no Host header, so a repository is found by the last segment of its id.
    CREATE INDEX actors_by_slug ON actors (right(uri, 32)) WHERE type = 'Repository';

    ALTER TABLE storages ADD has_darcs boolean NOT NULL DEFAULT false;

    CREATE TABLE attachments (
      repository_id bigint PRIMARY KEY REFERENCES actors ON DELETE CASCADE,
      forge text NOT NULL,
      has_baseline boolean NOT NULL DEFAULT false,
      compared_at timestamptz NOT NULL DEFAULT now()
    );
    CREATE INDEX ON attachments (compared_at);
    CREATE TABLE forge_deliveries (
      repository_id bigint NOT NULL REFERENCES attachments ON DELETE CASCADE,
      digest bytea NOT NULL,
      received_at timestamptz NOT NULL DEFAULT now(),
      PRIMARY KEY (repository_id, digest)
    );

    CREATE TABLE event_webhooks (
      id uuid PRIMARY KEY,
      tenant_id bigint NOT NULL REFERENCES tenants ON DELETE CASCADE,
      url text NOT NULL,
      origin text NOT NULL,
      events text[] NOT NULL,
      created_at timestamptz NOT NULL DEFAULT now()
    );
    CREATE INDEX ON event_webhooks (tenant_id);
    ALTER TABLE deliveries ADD webhook_id uuid;
  `;
}

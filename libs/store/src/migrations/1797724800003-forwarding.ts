import { ForwardMigration } from './forward-migration.js';

export class Forwarding1797724800003 extends ForwardMigration {
  protected readonly statements = `
    ALTER TABLE inbox_messages ADD forwarder text;
    ALTER TABLE activities ADD forwarding_permit json;

    CREATE TABLE forwarded_objects (
      actor_id bigint NOT NULL REFERENCES actors ON DELETE CASCADE,
      uri text NOT NULL,
      PRIMARY KEY (actor_id, uri)
    );
  `;
}

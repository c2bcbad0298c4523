import { ForwardMigration } from './forward-migration.js';

export class Budgets1797897600001 extends ForwardMigration {
  protected readonly statements = `
    -- The payer is a digest of the client's address, or of the server that is known to have signed the message.
    ALTER TABLE inbox_messages ADD payer uuid, ADD cost integer, ADD set_aside_for text;
    CREATE INDEX inbox_messages_parked ON inbox_messages (payer) INCLUDE (cost) WHERE payer IS NOT NULL;
    ALTER TABLE inbox_tasks ADD lapsed_holds integer NOT NULL DEFAULT 0;
    ALTER TABLE changes ADD set_aside_for text;
    ALTER TABLE repository_jobs ADD set_aside_for text;

    CREATE TABLE suspects (
      queue text NOT NULL,
      row_id bigint NOT NULL,
      tries integer NOT NULL DEFAULT 1,
      failure text,
      tried_at timestamptz NOT NULL DEFAULT now(),
      PRIMARY KEY (queue, row_id)
    );
  `;
}

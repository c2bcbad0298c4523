import { ForwardMigration } from './forward-migration.js';

/** Each counter: the table, its owner's column, and the rows that count. */
const COUNTERS = {
  inbox: ['inbox_items', 'actor_id', 'is_listed'],
  outbox: ['activities', 'local_actor_id', 'local_actor_id IS NOT NULL'],
  public_outbox: ['activities', 'local_actor_id', 'local_actor_id IS NOT NULL AND is_public'],
  followers: ['followers', 'actor_id', 'accepted_at IS NOT NULL'],
} as const;

// Triggers, so that no way of adding or removing a row can forget the count. They run once a statement, not once a row.
const counter = ([name, [table, owner, condition]]: [string, readonly [string, string, string]]): string => {
  const add = (rows: string, sign: string): string => `
    INSERT INTO collection_sizes SELECT ${owner}, '${name}', ${sign}count(*) FROM ${rows} WHERE ${condition} GROUP BY 1 ORDER BY 1
    ON CONFLICT (actor_id, name) DO UPDATE SET total = collection_sizes.total + excluded.total;`;
  const trigger = (event: string, transitions: string): string => `
    CREATE TRIGGER count_${name}_${event} AFTER ${event} ON ${table} REFERENCING ${transitions} EXECUTE FUNCTION count_${name}();`;
  return `
    ${add(table, '')}
    CREATE FUNCTION count_${name}() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
      IF TG_OP <> 'INSERT' THEN ${add('removed', '-')} END IF;
      IF TG_OP <> 'DELETE' THEN ${add('added', '')} END IF;
      RETURN NULL;
    END $$;
    ${trigger('insert', 'NEW TABLE AS added')}
    ${trigger('update', 'NEW TABLE AS added OLD TABLE AS removed')}
    ${trigger('delete', 'OLD TABLE AS removed')}`;
};

export class CollectionSizes1797724800004 extends ForwardMigration {
  protected readonly statements = `
    CREATE TABLE collection_sizes (actor_id bigint, name text, total bigint NOT NULL, PRIMARY KEY (actor_id, name)) WITH (fillfactor = 70);
    ${Object.entries(COUNTERS).map(counter).join('')}
    CREATE INDEX activities_by_readership ON activities (local_actor_id, is_public, id) WHERE local_actor_id IS NOT NULL;
  `;
}

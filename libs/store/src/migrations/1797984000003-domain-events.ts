import { ForwardMigration } from './forward-migration.js';

/** Waiting changes become domain events. They have no cause, which tells webhooks that they have had them already. */
export class DomainEvents1797984000003 extends ForwardMigration {
  protected readonly statements = `
    ALTER TABLE changes ADD resource_id bigint, ADD cause_actor text, ADD cause_activity text;
    UPDATE changes SET resource_id = actor_id;
    ALTER TABLE changes ALTER resource_id SET NOT NULL;

    UPDATE changes SET actor_id = repository.id FROM actors tracker, actors repository
    WHERE tracker.id = resource_id AND tracker.uri ~ '-(tickets|patches|releases)$' AND repository.uri = regexp_replace(tracker.uri, '-[a-z]+$', '');

    UPDATE changes SET kind = 'repository.pushed' WHERE kind = 'push';
    UPDATE changes SET kind = CASE WHEN details->>'creator' IS NULL THEN 'actor.edited' ELSE 'actor.created' END WHERE kind = 'actor';
    UPDATE changes SET kind = CASE
        WHEN (SELECT type FROM items WHERE uri = details->>'uri') = 'Release'
          THEN CASE WHEN details->>'isNew' = 'true' THEN 'release.published' ELSE 'release.edited' END
        ELSE CASE WHEN details->>'isNew' = 'true' THEN 'ticket.opened' ELSE 'ticket.edited' END
      END
    WHERE kind = 'item';
  `;
}

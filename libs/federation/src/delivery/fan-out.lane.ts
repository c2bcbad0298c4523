import { Injectable } from '@nestjs/common';
import { type Tenant, Tenants } from '#accounts';
import { originOf, principalOf, RESOURCE_TYPES } from '#activitystreams';
import { inSpan, type Lane, type Next, Queues } from '#platform';
import { Database, sql, Statement, type Transaction } from '#store';
import { type LocalActor, LocalActors } from '../actors/local-actors.js';
import { followersOf } from '../ids.js';
import { peerKey, QUEUE } from '../lanes.js';
import { Deliveries } from '../messages/deliveries.js';
import { InboxTasks } from '../messages/inbox-tasks.js';
import { type OutboxTask, OutboxTasks } from '../messages/outbox-tasks.js';
import { History } from '../records/history.js';

const BATCH = 100;
const BATCH_MS = 100;

/** Expands one sender's audiences, in order, into inbox tasks for local actors and deliveries for remote ones. */
@Injectable()
export class FanOutLane implements Lane {
  readonly queue = QUEUE.outbox;
  /** Low, because each holds a database connection throughout. */
  readonly concurrency = 4;

  constructor(
    private readonly database: Database,
    private readonly tenants: Tenants,
    private readonly actors: LocalActors,
    private readonly queues: Queues,
    private readonly tasks: OutboxTasks,
    private readonly inboxTasks: InboxTasks,
    private readonly deliveries: Deliveries,
    private readonly history: History,
  ) {}

  async drain(key: string): Promise<Next> {
    const sender = await this.actors.byId(Number(key));
    if (!sender) return undefined;
    const tenant = await this.tenants.byId(sender.tenantId);
    return this.database.transaction(async (transaction) => {
      const tasks = await this.tasks.due(transaction, sender, BATCH);
      const deadline = Date.now() + BATCH_MS;
      for (const task of tasks) {
        await inSpan('fan out', task.trace, {}, () => this.expand(transaction, tenant, sender, task));
        if (Date.now() > deadline) return 0;
      }
      // Whatever came meanwhile has woken the lane again.
      return tasks.length === BATCH ? 0 : undefined;
    });
  }

  dueKeys(): Promise<string[]> {
    return this.tasks.dueKeys();
  }

  /**
   * All in the database, so that memory does not grow with the audience, and without the network: a recipient that is
   * not known yet is fetched later, in the lane of its own server.
   *
   * Recipients behind one shared inbox get one delivery. A lone named recipient gets it at its own inbox, and so does
   * a blind one, whom a shared inbox could not find in the activity. Another actor's followers are left to that actor.
   * A private sender's followers each get their own, since each one's access is checked as it is sent.
   */
  private async expand(transaction: Transaction, tenant: Tenant, sender: LocalActor, task: OutboxTask): Promise<void> {
    const followers = followersOf(sender);
    const all = [...task.recipients, ...task.blindRecipients];
    const principal = all.includes(followersOf({ uri: principalOf(sender.uri) ?? '' }))
      ? principalOf(sender.uri)
      : undefined;
    const topics = all.filter((uri) => uri.startsWith(`${sender.uri}/items/`) && uri.endsWith('/followers'));
    const expanded = [followers, ...topics, ...(principal ? [followersOf({ uri: principal })] : [])];
    const named = all.filter((uri) => !expanded.includes(uri) && originOf(uri));
    const toFollowers = task.recipients.includes(followers) || task.blindRecipients.includes(followers);
    const { actorIds, origins } = await transaction.one<{ actorIds: string[]; origins: string[] }>(sql`
      WITH task AS (${this.tasks.takeSql(task)}), named AS (
        SELECT * FROM unnest(${named}::text[], ${named.map(originOf)}::text[]) AS given(uri, origin)
      ), addressee AS (
        SELECT uri, origin, uri = ANY(task.blind_recipients) AS is_blind, true AS is_named, false AS is_screened
        FROM task, named
        WHERE NOT EXISTS (SELECT FROM remote_actors r WHERE r.tenant_id = ${tenant.id} AND r.followers = named.uri AND r.uri <> named.uri)
        UNION ALL
        SELECT follower_uri, follower_origin, ${followers} = ANY(task.blind_recipients) OR task.is_screened, false, task.is_screened
        FROM task, followers f WHERE ${toFollowers} AND f.actor_id = ${sender.id} AND f.accepted_at <= task.created_at
          AND follower_uri <> task.author
        ${topics.length > 0 || principal ? indirectFollowers(tenant, topics, principal) : sql``}
      ), local AS (${this.inboxTasks.insertSql(sql`
        SELECT a.id, task.activity_id, CASE WHEN bool_and(addressee.is_screened) THEN task.actor_id END
        FROM task, addressee JOIN actors a ON a.uri = regexp_replace(addressee.uri, '/followers$', '')
        WHERE origin = ${tenant.origin} AND a.tenant_id = ${tenant.id} AND a.id <> ${sender.id}
        GROUP BY a.id, task.activity_id, task.actor_id`)}
      ), unmatched AS (${this.history.insertSql(sql`
        SELECT ${tenant.id}, (SELECT uri FROM activities WHERE id = task.activity_id), 'delivery', 'skipped', named.uri,
          'It is no actor. If it is a collection, that is for its owner to forward to.'
        FROM task, named WHERE NOT EXISTS (
          SELECT FROM addressee WHERE is_named AND addressee.uri = named.uri
            AND (origin <> ${tenant.origin} OR EXISTS (SELECT FROM actors WHERE uri = regexp_replace(named.uri, '/followers$', ''))))`)}
      ), routed AS (
        SELECT origin, is_blind, thread, CASE WHEN is_screened THEN addressee.uri END AS screened_reader,
          CASE WHEN is_blind OR (is_named AND count(*) OVER (PARTITION BY origin, thread, is_blind) = 1) THEN inbox
            ELSE coalesce(shared_inbox, inbox) END AS inbox
        FROM addressee LEFT JOIN remote_actors r ON r.tenant_id = ${tenant.id} AND r.uri = addressee.uri,
          LATERAL (SELECT coalesce(shared_inbox, inbox, addressee.uri) AS thread) AS t
        WHERE origin <> ${tenant.origin} AND (is_named OR ${sender.isFederated})
          AND (SELECT is_federated FROM tenants WHERE id = ${tenant.id})
          AND addressee.uri NOT IN (
            SELECT target FROM peer_rules WHERE tenant_id IN (0, ${tenant.id}) AND actor_id IN (0, ${sender.id}) AND kind = 'block' AND target LIKE '%/%')
      ), remote AS (${this.deliveries.insertSql(sql`
        SELECT ${tenant.id}, origin, ${sender.id}, task.activity_id, task.key_id, thread, inbox, bool_and(is_blind), screened_reader
        FROM task, routed GROUP BY origin, thread, inbox, screened_reader, task.activity_id, task.key_id`)}
      )
      SELECT ARRAY(SELECT actor_id::text FROM local) AS actor_ids, ARRAY(SELECT DISTINCT origin FROM remote) AS origins`);
    transaction.afterCommit(() => {
      this.queues.wake(QUEUE.inbox, actorIds);
      this.queues.wake(
        QUEUE.delivery,
        origins.map((origin) => peerKey({ tenantId: tenant.id, origin })),
      );
    });
  }
}

/**
 * Further addressees: the followers of the sender's topics, and the people who follow the repository that it came with.
 * They count as blind, since their shared inbox would look for followers of the sender itself.
 */
function indirectFollowers(tenant: Tenant, topics: readonly string[], principal: string | undefined): Statement {
  return sql`
    UNION ALL
    SELECT follower_uri, follower_origin, true, false, task.is_screened FROM task, (
      SELECT follower_uri, follower_origin FROM topic_followers WHERE collection = ANY(${topics})
      UNION
      SELECT follower_uri, follower_origin FROM followers f JOIN actors repository ON repository.id = f.actor_id
      WHERE repository.uri = ${principal} AND accepted_at IS NOT NULL AND coalesce(
        (SELECT type FROM remote_actors WHERE tenant_id = ${tenant.id} AND uri = follower_uri),
        (SELECT type FROM actors WHERE tenant_id = ${tenant.id} AND uri = follower_uri), '') <> ALL(${[...RESOURCE_TYPES]})
    ) AS indirect WHERE follower_uri <> task.author`;
}

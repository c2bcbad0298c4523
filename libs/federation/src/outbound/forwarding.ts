import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { type Activity, idsOf, type JsonObject, objectOf } from '#activitystreams';
import { Queues, Settings } from '#platform';
import { sql, type Transaction } from '#store';
import type { LocalActor } from '../actors/local-actors.js';
import { followersOf } from '../ids.js';
import { QUEUE } from '../lanes.js';

const REFERENCES = ['inReplyTo', 'object', 'target', 'tag', 'context'];

/** Inbox forwarding (ActivityPub 7.1.2): an author cannot see into a followers collection, so its owner passes things on. */
@Injectable()
export class Forwarding {
  constructor(
    private readonly queues: Queues,
    private readonly settings: Settings,
  ) {}

  /** Passes a request on to those who can answer it, unless they wrote it or were sent it. */
  async show(
    transaction: Transaction,
    owner: LocalActor,
    { actor, audience }: Activity,
    rowId: number,
    deciders: readonly string[],
  ): Promise<void> {
    const recipients = deciders.filter((uri) => uri !== actor && !audience.open.includes(uri));
    await transaction.run(
      sql`INSERT INTO outbox_tasks (actor_id, activity_id, recipients, blind_recipients) VALUES (${owner.id}, ${rowId}, '{}', ${recipients})`,
    );
    transaction.afterCommit(() => this.queues.wake(QUEUE.outbox, [owner.id]));
  }

  /**
   * Passes on what `owner` has acted on, whether or not it names these collections. So it goes blind, to each follower's
   * own inbox. One with large patches stays here: followers are told where to fetch them.
   */
  async toFollowers(
    transaction: Transaction,
    owner: LocalActor,
    rowId: number,
    collections: readonly string[],
  ): Promise<void> {
    await transaction.run(sql`
      INSERT INTO outbox_tasks (actor_id, activity_id, recipients, blind_recipients, is_screened)
      SELECT ${owner.id}, id, '{}', ${collections}, ${owner.visibility === 'private'} FROM activities
      WHERE id = ${rowId} AND octet_length(body) <= ${this.settings.env.BELLOWS_MAX_DOCUMENT_BYTES}`);
    transaction.afterCommit(() => this.queues.wake(QUEUE.outbox, [owner.id]));
  }

  /** Later changes to the object, and replies to it, then find their way to `owner`. */
  async remember(transaction: Transaction, owner: LocalActor, uri: string): Promise<void> {
    await transaction.run(sql`INSERT INTO forwarded_objects VALUES (${owner.id}, ${uri}) ON CONFLICT DO NOTHING`);
  }

  /** For an activity to its followers that `owner` has just applied. Only what concerns the owner goes on, or anyone could reach its followers. */
  async consider(
    transaction: Transaction,
    tenant: Tenant,
    owner: LocalActor,
    activity: Activity,
    rowId: number,
  ): Promise<void> {
    const collection = followersOf(owner);
    const referenced = [activity.document, objectOf(activity.document.object) ?? {}]
      .flatMap(referencesIn)
      .filter((uri) => tenant.owns(uri));
    const forwarded = await transaction.run(sql`
      INSERT INTO outbox_tasks (actor_id, activity_id, recipients, blind_recipients, is_screened)
      SELECT ${owner.id}, ${rowId}, ${[collection]}, '{}', ${owner.visibility === 'private'}
      WHERE ${referenced.includes(owner.uri)}
        OR EXISTS (SELECT FROM objects WHERE tenant_id = ${tenant.id} AND uri = ANY(${referenced}) AND owner_uri = ${owner.uri})
        OR EXISTS (SELECT FROM activities WHERE uri = ANY(${referenced}) AND local_actor_id = ${owner.id})
        OR EXISTS (SELECT FROM forwarded_objects WHERE actor_id = ${owner.id} AND uri = ${activity.objectId})`);
    if (forwarded === 0) return;
    transaction.afterCommit(() => this.queues.wake(QUEUE.outbox, [owner.id]));
    // Its Delete will say nothing of what it replied to, and must reach the same followers.
    if (activity.type === 'Create' && activity.objectId !== undefined)
      await this.remember(transaction, owner, activity.objectId);
  }
}

const referencesIn = (document: JsonObject): string[] => REFERENCES.flatMap((property) => idsOf(document[property]));

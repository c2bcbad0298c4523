import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { type Activity, idsOf, type JsonObject, objectOf } from '#activitystreams';
import { Settings } from '#platform';
import { sql, type Transaction } from '#store';
import type { LocalActor } from '../actors/local-actors.js';
import { followersOf } from '../ids.js';
import { OutboxTasks } from '../messages/outbox-tasks.js';

const REFERENCES = ['inReplyTo', 'object', 'target', 'tag', 'context'];

/** Inbox forwarding (ActivityPub 7.1.2): an author cannot see into a followers collection, so its owner passes things on. */
@Injectable()
export class Forwarding {
  constructor(
    private readonly tasks: OutboxTasks,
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
    const blindRecipients = deciders.filter((uri) => uri !== actor && !audience.open.includes(uri));
    await this.tasks.add(transaction, owner, { blindRecipients }, sql`SELECT ${rowId}::bigint`);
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
    await this.tasks.add(
      transaction,
      owner,
      { blindRecipients: collections, isScreened: owner.visibility === 'private' },
      sql`SELECT id FROM activities WHERE id = ${rowId} AND octet_length(body) <= ${this.settings.env.BELLOWS_MAX_DOCUMENT_BYTES}`,
    );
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
    const referenced = [activity.document, objectOf(activity.document.object) ?? {}]
      .flatMap(referencesIn)
      .filter((uri) => tenant.owns(uri));
    const ifConcerned = sql`
      SELECT ${rowId}::bigint WHERE ${referenced.includes(owner.uri)}
        OR EXISTS (SELECT FROM objects WHERE tenant_id = ${tenant.id} AND uri = ANY(${referenced}) AND owner_uri = ${owner.uri})
        OR EXISTS (SELECT FROM activities WHERE uri = ANY(${referenced}) AND local_actor_id = ${owner.id})
        OR EXISTS (SELECT FROM forwarded_objects WHERE actor_id = ${owner.id} AND uri = ${activity.objectId})`;
    const task = { recipients: [followersOf(owner)], isScreened: owner.visibility === 'private' };
    if ((await this.tasks.add(transaction, owner, task, ifConcerned)) === undefined) return;
    // Its Delete will say nothing of what it replied to, and must reach the same followers.
    if (activity.type === 'Create' && activity.objectId !== undefined)
      await this.remember(transaction, owner, activity.objectId);
  }
}

const referencesIn = (document: JsonObject): string[] => REFERENCES.flatMap((property) => idsOf(document[property]));

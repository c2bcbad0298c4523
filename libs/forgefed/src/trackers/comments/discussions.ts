import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { idOf, type JsonObject, originOf, typeOf } from '#activitystreams';
import { type FetchContext, itemIdIn, ObjectStore } from '#federation';
import { Database, sql } from '#store';
import { Lookup, managerOf } from '../../access/lookup/lookup.js';
import { required } from '../../access/lookup/managers.js';

/** Where a comment belongs. */
export interface Discussion {
  readonly topic: string;
  readonly tracker: string;
  readonly isPublic: boolean;
  readonly isConfidential: boolean;
}

/** Finds the ticket or review thread that a client's Note is a comment on. */
@Injectable()
export class Discussions {
  constructor(
    private readonly database: Database,
    private readonly lookup: Lookup,
    private readonly objects: ObjectStore,
  ) {}

  /** Undefined for an ordinary Note. */
  async of(fetchContext: FetchContext, note: JsonObject): Promise<Discussion | undefined> {
    const subject = idOf(note.context) ?? idOf(note.inReplyTo);
    if (subject === undefined || !originOf(subject)) return undefined;
    const first = await this.read(fetchContext, subject);
    const outer =
      typeOf(first) === 'Note'
        ? ((await this.topicOfComment(fetchContext.tenant, subject)) ?? idOf(first?.trackedAs ?? first?.context))
        : ['Review', 'Approval', 'OrderedCollection'].includes(typeOf(first) ?? '')
          ? idOf(first?.context)
          : undefined;
    const topic = outer !== undefined && originOf(outer) ? await this.read(fetchContext, outer) : first;
    const tracker = topic && ['Ticket', 'ReviewThread'].includes(typeOf(topic) ?? '') ? managerOf(topic) : undefined;
    if (tracker === undefined) return undefined;
    const isConfidential = topic?.isConfidential === true;
    return {
      topic: idOf(topic) ?? '',
      tracker,
      isConfidential,
      isPublic: !isConfidential && (await this.isPublic(fetchContext.tenant, tracker)),
    };
  }

  private async read(fetchContext: FetchContext, uri: string): Promise<JsonObject | undefined> {
    const kept = await this.objects.find(fetchContext.tenant, uri);
    if (kept?.type === 'Note') return kept.document;
    const found = await this.lookup.find(fetchContext, uri);
    // A comment that became an ordinary Note would never reach its ticket.
    if (!found.ok && itemIdIn(uri) !== undefined) required(found);
    return found.ok ? found.document : undefined;
  }

  /** A reply from Mastodon names no ticket, but a tracker here may have listed it. */
  private async topicOfComment(tenant: Tenant, uri: string): Promise<string | undefined> {
    const [list] = await this.database.column<string>(sql`
      SELECT list FROM forwarded_objects f JOIN actors a ON a.id = f.actor_id JOIN list_entries e USING (actor_id)
      WHERE f.uri = ${uri} AND e.uri = ${uri} AND a.tenant_id = ${tenant.id} AND list LIKE '%/replies'`);
    return itemIdIn(list);
  }

  /** What a stranger cannot read is private, whichever software hosts it. So is an actor that shows only its outline. */
  async isPublic(tenant: Tenant, tracker: string): Promise<boolean> {
    const found = await this.lookup.find({ tenant }, tracker);
    if (!found.ok && !found.isFinal) required(found);
    return found.ok && found.document.visibility !== 'private';
  }
}

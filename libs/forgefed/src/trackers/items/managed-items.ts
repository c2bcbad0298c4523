import { Injectable } from '@nestjs/common';
import type { JsonObject } from '#activitystreams';
import type { LocalActor } from '#federation';
import { type ManagedObject, ManagedObjects } from '#forgefed/engine';
import { RepositoryJobs } from '#forgefed/resources';
import { Database, type Transaction } from '#store';
import { ticketAuthorOf } from './item.js';
import { itemDocument } from './item-documents.js';
import { Items } from './items.js';

/** Items as the areas below see them. */
@Injectable()
export class ManagedItems implements ManagedObjects {
  constructor(
    private readonly database: Database,
    private readonly items: Items,
    private readonly jobs: RepositoryJobs,
  ) {}

  async find(manager: LocalActor, uri: string): Promise<ManagedObject | undefined> {
    const item = await this.items.find(manager, uri);
    if (!item) return undefined;
    const { type, topicUri, isConfidential } = item;
    const topic = topicUri === uri ? item : await this.items.get(this.database, topicUri);
    return {
      uri,
      type,
      topicUri,
      isConfidential,
      author: ticketAuthorOf(topic),
    };
  }

  async describe(manager: LocalActor, uri: string): Promise<JsonObject | undefined> {
    const item = await this.items.find(manager, uri);
    return item && itemDocument(manager, item);
  }

  async standing(
    transaction: Transaction,
    manager: LocalActor,
    { uri, topicUri }: ManagedObject,
  ): Promise<'free' | 'busy' | 'deleted'> {
    if ((await this.items.get(transaction, uri)).deletedAt) return 'deleted';
    return manager.type === 'PatchTracker' && (await this.jobs.isWaiting(transaction, topicUri, 'merge'))
      ? 'busy'
      : 'free';
  }
}

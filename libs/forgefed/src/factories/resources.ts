import { Injectable } from '@nestjs/common';
import { LocalActors } from '#federation';
import type { Transaction } from '#store';
import { TieChanges } from '../access/tie-changes.js';
import { Repositories } from '../repositories/repositories.js';
import { Storages } from '../repositories/storages.js';
import { parseSettings } from '../resources/resource-settings.js';
import { accepted, type Incoming, type Outcome, rejected, waiting } from '../rules/inbox-handler.js';

@Injectable()
export class Resources {
  constructor(
    private readonly actors: LocalActors,
    private readonly changes: TieChanges,
    private readonly repositories: Repositories,
    private readonly storages: Storages,
  ) {}

  /** Makes the resource that an authorised Create describes, with its sender as admin. */
  async create(transaction: Transaction, incoming: Incoming, type: string): Promise<Outcome> {
    const { tenant, activity, uri } = incoming;
    const settings = parseSettings(type, activity.object ?? {});
    if (!settings.ok) return rejected(incoming, settings.reason);
    const storage = type === 'Repository' ? await this.storages.choose(transaction) : undefined;
    if (type === 'Repository' && storage === undefined) {
      const reason = 'No hook service has started yet, so there is nowhere to store a repository.';
      return waiting(reason, rejected(incoming, reason));
    }
    const resource = await this.actors.create(transaction, tenant, { type, ...settings.value });
    if (storage !== undefined) await this.repositories.insert(transaction, resource, storage);
    const grant = await this.changes.admit(transaction, { tenant, recipient: resource, uri }, activity.actor, 'admin');
    return accepted(incoming, { result: resource.uri }, ...grant);
  }
}

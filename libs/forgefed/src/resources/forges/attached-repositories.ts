import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import type { JsonObject } from '#activitystreams';
import { Following, type LocalActor, LocalActors, Outbox, Secrets } from '#federation';
import { Problem, unavailable } from '#platform';
import { afterMilliseconds, Database, sql, type Transaction } from '#store';
import { parseTrackerChoices } from '../actors/own-trackers.js';
import { requireQuota } from '../actors/quotas.js';
import { Resources } from '../factories/resources.js';
import { Repositories } from '../repositories/repositories.js';
import { RepositoryJobs } from '../repositories/repository-jobs.js';
import { Storages } from '../repositories/storages.js';
import { parseSettings } from '../settings/resource-settings.js';
import type { Forge } from './dialects.js';

/** Where an attached repository really is. These become properties of its actor. */
export interface ForgeAddresses {
  readonly url?: string | undefined;
  readonly cloneUri?: string | undefined;
}

export interface Credentials {
  /** What its webhooks are signed with. */
  readonly secret?: string | undefined;
  /** For reading a private repository's refs. */
  readonly token?: string | null | undefined;
}

@Injectable()
export class AttachedRepositories {
  constructor(
    private readonly database: Database,
    private readonly actors: LocalActors,
    private readonly secrets: Secrets,
    private readonly storages: Storages,
    private readonly repositories: Repositories,
    private readonly resources: Resources,
    private readonly following: Following,
    private readonly jobs: RepositoryJobs,
    private readonly outbox: Outbox,
  ) {}

  attach(
    tenant: Tenant,
    owner: LocalActor,
    forge: Forge,
    given: JsonObject,
    where: ForgeAddresses,
    credentials: Credentials,
  ): Promise<LocalActor> {
    const [settings, trackers] = [parseSettings('Repository', given), parseTrackerChoices(given, true)];
    if (!settings.ok) throw new Problem(400, 'invalid-field', settings.reason);
    if (!trackers.ok) throw new Problem(400, 'invalid-field', trackers.reason);
    return this.database.transaction(async (transaction) => {
      const storage = await this.storages.choose(transaction);
      if (storage === undefined) throw unavailable('A hook service');
      await requireQuota(transaction, tenant, 'Repository');
      await this.actors.lock(transaction, owner.id);
      const repository = await this.actors.create(transaction, tenant, {
        type: 'Repository',
        ...settings.value,
        relations: { forge },
      });
      await this.repositories.insert(transaction, repository, storage);
      await transaction.run(sql`INSERT INTO attachments (repository_id, forge) VALUES (${repository.id}, ${forge})`);
      const grants = await this.resources.establish(
        transaction,
        { tenant, recipient: repository, uri: repository.uri },
        owner.uri,
        trackers.value,
      );
      await this.outbox.publishAll(transaction, tenant, [
        ...grants,
        await this.following.begin(transaction, tenant, owner, repository.uri),
      ]);
      return this.change(transaction, repository, where, credentials);
    });
  }

  /** What is left out stays as it is. */
  async change(
    transaction: Transaction,
    repository: LocalActor,
    where: ForgeAddresses,
    credentials: Credentials,
  ): Promise<LocalActor> {
    for (const name of ['secret', 'token'] as const) {
      const value = credentials[name];
      if (value !== undefined) await this.secrets.write(transaction, `${name} of ${repository.uri}`, value);
    }
    await this.compareSoon(transaction, repository);
    return this.actors.relate(transaction, repository, { ...where });
  }

  credential({ uri }: LocalActor, name: keyof Credentials): Promise<string | undefined> {
    return this.secrets.read(`${name} of ${uri}`);
  }

  async detach(transaction: Transaction, { id, uri }: LocalActor): Promise<void> {
    await transaction.run(sql`DELETE FROM attachments WHERE repository_id = ${id}`);
    for (const name of ['secret', 'token']) await this.secrets.write(transaction, `${name} of ${uri}`, null);
  }

  /** Forges drop webhooks, so each repository's refs are compared now and then. */
  async compareDue(intervalMs: number): Promise<void> {
    const isDue = sql`compared_at < (SELECT ${afterMilliseconds(-intervalMs)})`;
    if (!(await this.database.row(sql`SELECT FROM attachments WHERE ${isDue} LIMIT 1`))) return;
    await this.database.transaction(async (transaction) => {
      const due = await transaction.rows<Pick<LocalActor, 'id' | 'uri'>>(sql`
        UPDATE attachments SET compared_at = now() FROM actors WHERE id = repository_id AND ${isDue} RETURNING id, uri`);
      for (const repository of due) await this.compareSoon(transaction, repository);
    });
  }

  /** What a repository holds when it is first compared is not news. */
  async hasBaseline({ id }: LocalActor): Promise<boolean> {
    return (
      (await this.database.row(sql`SELECT FROM attachments WHERE repository_id = ${id} AND has_baseline`)) !== undefined
    );
  }

  async takeBaseline(transaction: Transaction, { id }: LocalActor): Promise<void> {
    await transaction.run(sql`UPDATE attachments SET has_baseline = true WHERE repository_id = ${id}`);
  }

  private compareSoon(transaction: Transaction, { id, uri }: Pick<LocalActor, 'id' | 'uri'>): Promise<void> {
    return this.jobs.add(transaction, { kind: 'compare', repositoryId: id, actorId: id, thread: uri, details: {} });
  }
}

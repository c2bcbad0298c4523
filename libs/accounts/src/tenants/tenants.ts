import { Injectable } from '@nestjs/common';
import { InjectRepository } from '@nestjs/typeorm';
import { LRUCache } from 'lru-cache';
import { Repository } from 'typeorm';
import { withoutUndefined } from '#activitystreams';
import { plainHost, Problem, Settings } from '#platform';
import { Database, isUniqueViolation, sql, type Transaction } from '#store';
import { type RegistrationPolicy, Tenant } from './tenant.entity.js';

export type TenantChanges = Partial<
  Pick<Tenant, 'registration' | 'isFederated' | 'searchPeers' | 'allowsPseudonyms' | 'maxPeople' | 'maxRepositories'>
>;

@Injectable()
export class Tenants {
  /** By host and by id. A change made through another replica shows here within the lifetime. */
  private readonly cache = new LRUCache<string | number, Tenant>({
    max: 20_000,
    ttl: 2000,
    ignoreFetchAbort: true,
    fetchMethod: async (key) =>
      (await this.records.findOneBy(typeof key === 'string' ? { host: key } : { id: key })) ?? undefined,
  });

  constructor(
    private readonly database: Database,
    private readonly settings: Settings,
    @InjectRepository(Tenant) private readonly records: Repository<Tenant>,
  ) {}

  /** Takes a Host header as clients send it. */
  async byHost(header: string): Promise<Tenant | undefined> {
    const host = header.toLowerCase();
    const tenant = (await this.cache.fetch(host)) ?? (await this.cache.fetch(plainHost(host)));
    return tenant && this.mayServe(tenant) ? tenant : undefined;
  }

  async byId(id: number): Promise<Tenant> {
    const tenant = await this.cache.fetch(id);
    if (!tenant) throw new Error(`Tenant ${id} does not exist.`);
    return tenant;
  }

  async insert({ entities }: Transaction, url: URL, registration?: RegistrationPolicy): Promise<Tenant> {
    const tenant = entities.create(Tenant, { host: url.host, origin: url.origin, registration: registration ?? null });
    if (!this.mayServe(tenant)) {
      throw new Problem(
        400,
        'invalid-field',
        '"host" is on loopback, which only a deployment in development mode serves.',
      );
    }
    return entities.save(tenant).catch((error: unknown) => {
      throw isUniqueViolation(error)
        ? new Problem(409, 'tenant-exists', `The tenant ${url.host} exists already.`)
        : error;
    });
  }

  /** What is left out stays as it is. */
  async configure({ id }: Tenant, changes: TenantChanges): Promise<Tenant> {
    if (Object.keys(withoutUndefined(changes)).length > 0) await this.records.update(id, changes);
    const tenant = await this.records.findOneByOrFail({ id });
    this.cache.set(id, tenant).set(tenant.host, tenant);
    return tenant;
  }

  /** False if it is being deleted, from which there is no way back. */
  async enter({ id }: Tenant, state: Tenant['state']): Promise<boolean> {
    return (
      (await this.database.run(sql`
      UPDATE tenants SET state = ${state}, state_since = now() WHERE id = ${id} AND state <> 'deleting'`)) > 0
    );
  }

  list(take: number, skip: number): Promise<[Tenant[], total: number]> {
    return this.records.findAndCount({ order: { host: 'ASC' }, take, skip });
  }

  registrationOf(tenant: Tenant): RegistrationPolicy {
    return tenant.registration ?? this.settings.env.BELLOWS_REGISTRATION ?? (tenant.isDevelopment ? 'open' : 'closed');
  }

  /** Takes along every row that refers to it. */
  async remove({ entities }: Transaction, { id }: Tenant): Promise<void> {
    await entities.delete(Tenant, id);
  }

  /** On a public address, anyone could reach a development tenant, and loopback through it, by sending its Host. */
  private mayServe(tenant: Tenant): boolean {
    return this.settings.isDevelopment || !tenant.isDevelopment;
  }
}

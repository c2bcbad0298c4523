import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { isPseudonym, type LocalActor, MAX_BATCH_BYTES } from '#federation';
import { Problem, Settings } from '#platform';
import { CHUNK_BYTES, urnOf } from '#sealed';
import {
  afterMilliseconds,
  Batcher,
  binaryArray,
  Database,
  deleteBatch,
  type Session,
  sql,
  type Statement,
  type Transaction,
} from '#store';

/** Whose quota a chunk counts against: a person's id, or the origin that sent what it is part of. */
export interface Payer {
  readonly tenant: Tenant;
  readonly name: string;
}

/** A pseudonym costs nothing to make, so all of a tenant's share one quota. It is new each month, since nobody can release what an ended one sent. */
export const payerOf = (tenant: Tenant, person: LocalActor): Payer => ({
  tenant,
  name: isPseudonym(person) ? `pseudonyms ${new Date().toISOString().slice(0, 7)}` : person.uri,
});

interface Arrival {
  readonly payer: Payer;
  readonly urn: string;
  readonly bytes: Buffer;
}

/** A tenant's content-addressed store. It is given no keys. */
@Injectable()
export class Chunks {
  private readonly commits = new Batcher((batch: Arrival[]) => this.store(batch), {
    most: MAX_BATCH_BYTES,
    sizeOf: ({ bytes }) => bytes.length,
    partyOf: ({ payer }) => `${payer.tenant.id} ${payer.name}`,
  });

  constructor(
    private readonly database: Database,
    private readonly settings: Settings,
  ) {}

  /** Returns its name once it is stored. */
  async put(payer: Payer, bytes: Buffer): Promise<string> {
    const urn = urnOf(bytes);
    if (!(await this.commits.add({ payer, urn, bytes }))) throw banned(urn);
    return urn;
  }

  /** Throws for one that is banned. */
  async find(tenant: Tenant, urn: string): Promise<Buffer | undefined> {
    const { bytes, isBanned } = await this.database.one<{ bytes: Buffer | null; isBanned: boolean }>(sql`
      SELECT (SELECT bytes FROM chunks WHERE urn = ${urn} AND tenant_id = ${tenant.id}), ${isBannedFor(tenant, sql`${urn}`)} AS is_banned`);
    if (isBanned) throw banned(urn);
    return bytes ?? undefined;
  }

  /** Those of them that are here. Changing their rows keeps a pruning that is under way from taking them. */
  renew(tenant: Tenant, urns: readonly string[]): Promise<string[]> {
    return this.database.column(
      sql`UPDATE chunks SET kept_until = ${this.keptUntil()} WHERE urn = ANY(${urns}) AND tenant_id = ${tenant.id} RETURNING urn`,
    );
  }

  /** Without a tenant, for all. */
  async ban(tenant: Tenant | undefined, urn: string): Promise<void> {
    await this.database.run(sql`
      WITH removed AS (DELETE FROM chunks WHERE urn = ${urn} AND tenant_id = coalesce(${tenant?.id}, tenant_id))
      INSERT INTO chunk_bans (tenant_id, urn) VALUES (${tenant?.id ?? 0}, ${urn}) ON CONFLICT DO NOTHING`);
  }

  /** False if it was not banned. */
  async unban(tenant: Tenant | undefined, urn: string): Promise<boolean> {
    return (
      (await this.database.run(sql`DELETE FROM chunk_bans WHERE tenant_id = ${tenant?.id ?? 0} AND urn = ${urn}`)) > 0
    );
  }

  bans(tenant: Tenant | undefined): Promise<object[]> {
    return this.database.rows(
      sql`SELECT urn AS xt, created_at FROM chunk_bans WHERE tenant_id = ${tenant?.id ?? 0} ORDER BY created_at`,
    );
  }

  /** What a person uploaded is then kept only for as long as something mentions it. */
  async release(transaction: Transaction, { tenantId, uri }: LocalActor): Promise<void> {
    await transaction.run(sql`UPDATE chunks SET kept_until = now() WHERE tenant_id = ${tenantId} AND payer = ${uri}`);
  }

  prune(session: Session): Promise<boolean> {
    const isUnused = sql`kept_until < now() AND NOT EXISTS (
      SELECT FROM sealed_parts p JOIN sealed_objects o ON o.id = object_id WHERE (p.urn, o.tenant_id) = (chunks.urn, chunks.tenant_id))`;
    return deleteBatch(session, sql`chunks`, sql`urn, tenant_id`, isUnused);
  }

  async removeTenant(session: Session, tenant: Tenant): Promise<boolean> {
    const own = sql`tenant_id = ${tenant.id}`;
    return (
      (await deleteBatch(session, sql`chunks`, sql`urn, tenant_id`, own)) ||
      (await deleteBatch(session, sql`chunk_usage`, sql`tenant_id, payer`, own)) ||
      deleteBatch(session, sql`chunk_bans`, sql`tenant_id, urn`, own)
    );
  }

  private keptUntil(): Statement {
    return afterMilliseconds(this.settings.env.BELLOWS_KEEP_CHUNKS);
  }

  /** A short chunk costs as much as a whole one, or a quota would allow millions of rows. */
  private store(batch: readonly Arrival[]): Promise<boolean[]> {
    const [{ payer }] = batch as [Arrival];
    const { BELLOWS_CHUNK_QUOTA: quota } = this.settings.env;
    return this.database.transaction(async (transaction) => {
      const stored = await transaction.column<string>(sql`
        INSERT INTO chunks (tenant_id, urn, payer, cost, kept_until, bytes)
        SELECT DISTINCT ON (urn) ${payer.tenant.id}::bigint, urn, ${payer.name}, greatest(octet_length(bytes), ${CHUNK_BYTES}), ${this.keptUntil()}, bytes
        FROM unnest(${batch.map(({ urn }) => urn)}::text[], ${binaryArray(
          'bytea',
          batch.map(({ bytes }) => bytes),
        )}) AS given(urn, bytes)
        WHERE NOT ${isBannedFor(payer.tenant, sql`given.urn`)} ORDER BY urn
        ON CONFLICT (urn, tenant_id) DO UPDATE SET kept_until = excluded.kept_until RETURNING urn`);
      if (
        await transaction.row(
          sql`SELECT FROM chunk_usage WHERE tenant_id = ${payer.tenant.id} AND payer = ${payer.name} AND bytes > ${quota}`,
        )
      )
        throw new Problem(403, 'over-quota', `That would pass the quota for sealed content, which is ${quota} bytes.`);
      return batch.map(({ urn }) => stored.includes(urn));
    });
  }
}

const isBannedFor = ({ id }: Tenant, urn: Statement): Statement =>
  sql`EXISTS (SELECT FROM chunk_bans ban WHERE ban.tenant_id IN (0, ${id}) AND ban.urn = ${urn})`;

const banned = (urn: string): Problem => new Problem(451, 'banned', `The operator has banned the chunk ${urn}.`);

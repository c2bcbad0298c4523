import type { Tenant } from '#accounts';
import { Problem } from '#platform';
import { sql, type Statement, type Transaction } from '#store';

const QUOTA_LOCK = 0x51_55_4f_54;

const LIMITS: Readonly<Record<string, readonly [column: Statement, noun: string]>> = {
  Person: [sql`max_people`, 'people'],
  Repository: [sql`max_repositories`, 'repositories'],
};

/** Why a tenant may not have another actor of this type. It holds a lock until the commit, so two cannot take the last place. */
export async function overQuota(transaction: Transaction, tenant: Tenant, type: string): Promise<string | undefined> {
  const [column, noun] = LIMITS[type] ?? [];
  const [limit] = column
    ? await transaction.column<number | null>(sql`SELECT ${column} FROM tenants WHERE id = ${tenant.id}`)
    : [];
  if (limit === undefined || limit === null) return undefined;
  await transaction.run(sql`SELECT pg_advisory_xact_lock(${QUOTA_LOCK}, hashtext(${`${tenant.host} ${type}`}))`);
  const [count = 0] = await transaction.column<number>(
    sql`SELECT count(*) FROM actors WHERE tenant_id = ${tenant.id} AND type = ${type} AND deleted_at IS NULL AND NOT relations ? 'endTime'`,
  );
  return count < limit ? undefined : `${tenant.host} has reached its quota of ${noun ?? ''}, which is ${limit}.`;
}

export async function requireQuota(transaction: Transaction, tenant: Tenant, type: string): Promise<void> {
  const reason = await overQuota(transaction, tenant, type);
  if (reason) throw new Problem(403, 'over-quota', reason);
}

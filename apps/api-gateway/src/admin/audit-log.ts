import { Injectable } from '@nestjs/common';
import { InjectRepository } from '@nestjs/typeorm';
import type { FastifyRequest } from 'fastify';
import { Repository } from 'typeorm';
import { Tenant } from '#accounts';
import { fieldsReadFrom, printable } from '#platform';
import { Database, sql } from '#store';
import { AuditRecord } from './audit-entry.entity.js';

export type AuditEntry = Omit<AuditRecord, 'id'>;

/** Only the values of these are written down, so that a secret under a mistyped name is not. */
const SHOWN =
  `actor admin all cloneUri comment events federation forge host ids maxPeople maxRepositories name origin owner
  pseudonyms registration scope searchPeers target tenant url username visibility withdraw`.split(/\s+/);

/** Every admin call that could change something. It is written down before it is made, and its result afterwards. */
@Injectable()
export class AuditLog {
  private readonly open = new WeakMap<FastifyRequest, number>();

  constructor(
    private readonly database: Database,
    @InjectRepository(AuditRecord) private readonly records: Repository<AuditRecord>,
  ) {}

  async begin(request: FastifyRequest, caller: string, tenant: string | undefined): Promise<void> {
    if (['GET', 'HEAD'].includes(request.method)) return;
    const entry = this.records.create({
      tenant,
      caller,
      address: request.ip,
      action: printable(`${request.method} ${request.url}`),
    });
    await this.records.insert(entry);
    this.open.set(request, entry.id);
  }

  /** Undefined for a request that is not written down. */
  end(request: FastifyRequest, status: number): Promise<unknown> | undefined {
    const id = this.open.get(request);
    if (id === undefined) return undefined;
    const shown = (name: string, value: unknown): string =>
      SHOWN.includes(name) ? printable(String(value)).replace(/\/\/[^/@]*@/, '//…@') : '…';
    const fields = Object.entries(fieldsReadFrom(request) ?? {}).map(
      ([name, value]) => [printable(name, 50), shown(name, value)] as const,
    );
    return this.records.update(id, { status, fields: Object.fromEntries(fields) });
  }

  /** Newest first. A tenant sees nothing of an earlier one with the same host. */
  list(tenant: Tenant | undefined, limit: number, offset: number): Promise<AuditEntry[]> {
    const scope = tenant
      ? sql`tenant = ${tenant.host} AND at >= (SELECT created_at FROM tenants WHERE id = ${tenant.id})`
      : sql`true`;
    return this.database.rows(sql`
      SELECT at, tenant, caller, address, action, fields, status FROM audit_log WHERE ${scope} ORDER BY id DESC LIMIT ${limit} OFFSET ${offset}`);
  }
}

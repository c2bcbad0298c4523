import { Injectable } from '@nestjs/common';
import { InjectRepository } from '@nestjs/typeorm';
import { Repository } from 'typeorm';
import { Tenant } from '#accounts';
import { hashSecret, newSecret, Problem } from '#platform';
import { Database, sql } from '#store';
import { AdminTokenRecord } from './admin-token.entity.js';

export interface AdminToken {
  readonly id: number;
  readonly name: string;
}

/** Admin tokens that are limited to one tenant. */
@Injectable()
export class AdminTokens {
  constructor(
    private readonly database: Database,
    @InjectRepository(AdminTokenRecord) private readonly records: Repository<AdminTokenRecord>,
  ) {}

  async issue(tenant: Tenant, name: string): Promise<AdminToken & { token: string }> {
    const token = newSecret();
    const { id } = await this.records.save({ tenantId: tenant.id, name, hash: hashSecret(token) });
    return { id, name, token };
  }

  /** A tenant that is suspended, or being deleted, is the operator's alone. */
  async authenticate(token: string): Promise<AdminToken & { tenantId: number }> {
    const found = await this.database.row<AdminToken & { tenantId: number }>(sql`
      SELECT k.id, name, tenant_id FROM admin_tokens k JOIN tenants t ON t.id = tenant_id WHERE hash = ${hashSecret(token)} AND state = 'active'`);
    if (found) return found;
    throw new Problem(401, 'invalid_token', 'This needs the admin token: Authorization: Bearer <token>.', {
      'www-authenticate': 'Bearer',
    });
  }

  list(tenant: Tenant): Promise<AdminToken[]> {
    return this.records.find({
      select: { id: true, name: true, createdAt: true },
      where: { tenantId: tenant.id },
      order: { id: 'ASC' },
    });
  }

  async revoke(tenant: Tenant, id: string): Promise<boolean> {
    return (
      (await this.database.run(sql`DELETE FROM admin_tokens WHERE tenant_id = ${tenant.id} AND id::text = ${id}`)) > 0
    );
  }
}

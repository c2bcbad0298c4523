import { Injectable } from '@nestjs/common';
import { InjectRepository } from '@nestjs/typeorm';
import { MoreThan, Repository } from 'typeorm';
import { hashSecret } from '#platform';
import { deleteBatch, type Session, sql } from '#store';
import type { Tenant } from '../tenants/tenant.entity.js';
import { ConsoleSession } from './console-session.entity.js';

/** The operators who are signed in to the console. */
@Injectable()
export class ConsoleSessions {
  constructor(@InjectRepository(ConsoleSession) private readonly records: Repository<ConsoleSession>) {}

  async begin(tenant: Tenant, cookie: string, seconds: number): Promise<void> {
    await this.records.insert({
      hash: hashSecret(cookie),
      tenantId: tenant.id,
      expiresAt: new Date(Date.now() + seconds * 1000),
    });
  }

  stands(cookie: string): Promise<boolean> {
    return this.records.existsBy({ hash: hashSecret(cookie), expiresAt: MoreThan(new Date()) });
  }

  async end(cookie: string): Promise<void> {
    await this.records.delete({ hash: hashSecret(cookie) });
  }

  prune(session: Session): Promise<boolean> {
    return deleteBatch(session, sql`console_sessions`, sql`hash`, sql`expires_at < now()`);
  }
}

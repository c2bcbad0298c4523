import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { idsOf, textOf } from '#activitystreams';
import type { ResourceRequest } from '#forgefed/engine';
import { printable } from '#platform';
import { Database, sql, type Transaction } from '#store';

const MAX_OBJECTS = 100;

export interface Report {
  readonly id: number;
  readonly tenant: string;
  readonly reporter: string;
  readonly objects: readonly string[];
  /** Plain text. */
  readonly content: string;
  readonly at: Date;
  readonly resolvedAt: Date | null;
}

/** The Flags that wait for a moderator. */
@Injectable()
export class Reports {
  constructor(private readonly database: Database) {}

  async add(transaction: Transaction, { tenant, activity: { actor, document }, uri }: ResourceRequest): Promise<void> {
    const objects = idsOf(document.object);
    const notice =
      objects.length > MAX_OBJECTS ? ` (It names ${objects.length} things. The first ${MAX_OBJECTS} are listed.)` : '';
    const content = printable(textOf(document.content) ?? '', 5000) + notice;
    await transaction.run(sql`
      INSERT INTO reports (tenant_id, activity_uri, reporter, objects, content)
      VALUES (${tenant.id}, ${uri}, ${actor}, ${objects.slice(0, MAX_OBJECTS)}, ${content}) ON CONFLICT DO NOTHING`);
  }

  /** Newest first. */
  list(tenant: Tenant | undefined, isResolved: boolean, limit: number, offset: number): Promise<Report[]> {
    return this.database.rows(sql`
      SELECT r.id, host AS tenant, reporter, objects, content, at, resolved_at FROM reports r JOIN tenants t ON t.id = tenant_id
      WHERE t.id = coalesce(${tenant?.id}, t.id) AND (resolved_at IS NOT NULL) = ${isResolved} ORDER BY r.id DESC LIMIT ${limit} OFFSET ${offset}`);
  }

  /** False if there is none. */
  async resolve(tenant: Tenant | undefined, id: string): Promise<boolean> {
    const query = sql`UPDATE reports SET resolved_at = coalesce(resolved_at, now()) WHERE id::text = ${id} AND tenant_id = coalesce(${tenant?.id}, tenant_id)`;
    return (await this.database.run(query)) > 0;
  }
}

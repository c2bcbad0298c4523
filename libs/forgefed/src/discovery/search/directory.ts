import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { DIRECTORY_TYPES } from '#activitystreams';
import { isOpenRow, LocalActors } from '#federation';
import { Database, sql } from '#store';
import type { Findings } from './search-index.js';

/** Read as text, because PostgreSQL's JSON operators refuse a document that has a NUL anywhere. */
const NAME = sql`substring(profile::text FROM ${String.raw`"name":"((?:[^"\\]|\\.)*)"`})`;

/** A tenant's public actors, newest first. A repository stands for the trackers that came with it. */
@Injectable()
export class Directory {
  constructor(
    private readonly database: Database,
    private readonly actors: LocalActors,
  ) {}

  /** `text` is any part of a name or a handle. */
  async find(tenant: Tenant, text: string, type: string | undefined, page: number, perPage: number): Promise<Findings> {
    const matching = sql`
      FROM actors a WHERE tenant_id = ${tenant.id} AND ${isOpenRow(sql`a`)} AND type = ANY(${type ? [type] : DIRECTORY_TYPES})
        AND uri ~ '/[0-9a-f]{32}$' AND NOT relations ? 'endTime'
        AND (${text} = '' OR strpos(lower(concat(handle, ' ', ${NAME})), lower(${JSON.stringify(text).slice(1, -1)})) > 0)`;
    const [total = 0] = await this.database.column<number>(sql`SELECT count(*) ${matching}`);
    const found = await this.actors.where(
      this.database,
      sql`id IN (SELECT id ${matching} ORDER BY id DESC LIMIT ${perPage} OFFSET ${(page - 1) * perPage})`,
    );
    return {
      total,
      items: found.reverse().map(({ uri, type, handle, profile: { name, summary } }) => ({
        id: uri,
        type,
        preferredUsername: handle ?? undefined,
        name,
        summary,
      })),
    };
  }
}

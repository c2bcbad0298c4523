// The only SQL in the test of upgrades. It is run on what a release made, and never once today's code has started.
import fs from 'node:fs';
import pg from 'pg';
import { query } from '../support/database.js';
import { Instance } from '../support/instance.js';

/** The tables whose rows last only until a lane has done their work. */
export const PASSING_TABLES = [
  'changes',
  'inbox_messages',
  'inbox_tasks',
  'outbox_tasks',
  'ref_updates',
  'repository_jobs',
];

/** The rows that wait in each lane. */
const WORK = {
  verification: 'inbox_messages',
  inbox: 'inbox_tasks WHERE set_aside_for IS NULL',
  outbox: 'outbox_tasks',
  delivery: `deliveries WHERE state = 'pending'`,
  repository: 'ref_updates',
  jobs: 'repository_jobs',
  changes: 'changes',
  keeping: `sealed_objects WHERE state = 'pending'`,
  renewal: 'grants WHERE renew_at <= now() AND NOT is_revoked',
  pseudonyms: 'pseudonyms WHERE NOT has_ended AND ends_at <= now()',
  removal: `tenants WHERE state = 'deleting'`,
  pruning: `deliveries WHERE state = 'dead' AND attempted_at < now() - interval '90 days'`,
};

export class ReleasedDatabase {
  constructor(private readonly instance: Instance) {}

  private get url() {
    const { checkout, env } = this.instance;
    if (!checkout) throw new Error("Today's tables are no part of this test.");
    if (env.DATABASE_URL) return String(env.DATABASE_URL);
    const read = (file: string) => fs.readFileSync(`${env.BELLOWS_DATA_DIR}/${file}`, 'utf8').trim();
    const port = read('postgres/postmaster.pid').split('\n')[3];
    return `postgres://bellows:${encodeURIComponent(read('secrets/database-password'))}@127.0.0.1:${port}/postgres`;
  }

  async emptyTables() {
    const tables = await query(this.url, `SELECT tablename AS name FROM pg_tables WHERE schemaname = 'public'`);
    return this.empty(Object.fromEntries(tables.map(({ name }) => [name, name])));
  }

  emptyLanes() {
    return this.empty(WORK);
  }

  async jobKinds() {
    return (await query(this.url, 'SELECT DISTINCT kind FROM repository_jobs ORDER BY 1')).map(({ kind }) => kind);
  }

  /** Of BullMQ, when it keeps its jobs in PostgreSQL. */
  async queuesWithJobs() {
    return (await query(this.url, `SELECT DISTINCT queue FROM bullmq.job WHERE name <> 'sweep'`)).map(
      ({ queue }) => queue,
    );
  }

  /** Holds up the announcing of pushes, which the service that takes them would otherwise do at once. */
  withRepositoriesLocked<Result>(repositories, action: () => Promise<Result>) {
    const ids = repositories.map(({ id }) => pg.escapeLiteral(id));
    return this.holding(`SELECT FROM actors WHERE uri IN (${ids}) FOR NO KEY UPDATE`, action);
  }

  /** Holds up the changes lane, which the service that applies activities would otherwise drain at once. */
  withFeedsLocked<Result>(action: () => Promise<Result>) {
    return this.holding('LOCK TABLE feed_entries IN EXCLUSIVE MODE', action);
  }

  /** In place of waiting for months. */
  async letTimePass({ grant, deadLetter }) {
    await query(this.url, 'UPDATE grants SET renew_at = now() WHERE uri = $1', [grant.id]);
    await query(
      this.url,
      `UPDATE deliveries SET attempted_at = now() - interval '100 days' WHERE activity_id = (SELECT id FROM activities WHERE uri = $1)`,
      [deadLetter.id],
    );
  }

  private async holding<Result>(lock: string, action: () => Promise<Result>) {
    const client = new pg.Client(this.url);
    await client.connect();
    try {
      await client.query(`BEGIN; ${lock}`);
      return await action();
    } finally {
      await client.end();
    }
  }

  private async empty(sources: Record<string, string>) {
    const each = Object.entries(sources).map(
      ([name, rows]) => `SELECT '${name}' AS name WHERE NOT EXISTS (SELECT FROM ${rows})`,
    );
    return (await query(this.url, each.join(' UNION ALL '))).map(({ name }) => name).sort();
  }
}

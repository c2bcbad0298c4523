import { randomBytes } from 'node:crypto';
import { inspect } from 'node:util';
import pg from 'pg';
import { expectStatus, idOf, type Options, read, request } from './http.js';
import { Person } from './person.js';
import type { Environment } from './processes.js';
import { atEnd, freePort, scratchFolder, until } from './scratch.js';

/** With short waits, so that tests of retries are quick. Those of rate limits switch them on. */
export const testSettings = async () => ({
  PORT: await freePort(),
  BELLOWS_DATA_DIR: scratchFolder(),
  BELLOWS_ADMIN_TOKEN: randomBytes(16).toString('hex'),
  BELLOWS_RATE_LIMITS: 'off',
  BELLOWS_RETRY_FIRST: '100ms',
  BELLOWS_RETRY_LONGEST: '1s',
  BELLOWS_KEY_REFETCH_INTERVAL: '200ms',
});

/** The rows that wait in each lane. A push that was cut off before git moved its ref is only watched, for minutes. */
const WORK = {
  inbox_messages: 'set_aside_for IS NULL',
  inbox_tasks: 'set_aside_for IS NULL',
  outbox_tasks: 'true',
  deliveries: `state = 'pending'`,
  repository_jobs: 'set_aside_for IS NULL',
  changes: 'set_aside_for IS NULL',
  sealed_objects: `state = 'pending'`,
  ref_updates: 'undecided_until <= now()',
};

/** Bellows as a test sees it, however it is run: through its API and its database. */
export abstract class Deployment {
  readonly origin: string;
  readonly host: string;
  private pool?: pg.Pool;

  protected constructor(readonly env: Environment) {
    this.origin = String(env.BELLOWS_URL ?? `http://localhost:${env.PORT}`);
    this.host = new URL(this.origin).host;
  }

  abstract get log(): string;

  async admin(path: string, json?: object, status = json ? 201 : 200) {
    return (
      await expectStatus(status, `${this.origin}/admin/v1${path}`, {
        token: String(this.env.BELLOWS_ADMIN_TOKEN),
        json,
      })
    ).json;
  }

  /** Any call of the admin API, whatever it answers. */
  call(method: string, path: string, options: Options = {}) {
    return request(`${this.origin}/admin/v1${path}`, {
      method,
      token: String(this.env.BELLOWS_ADMIN_TOKEN),
      ...options,
    });
  }

  /** Returns its host. */
  async addTenant(name: string, fields = {}): Promise<string> {
    return (await this.admin('/tenants', { host: `${name}.${this.host}`, ...fields })).host;
  }

  configure(json: object, host = this.host) {
    return expectStatus(200, `${this.origin}/admin/v1/tenants/${host}`, {
      method: 'PATCH',
      token: String(this.env.BELLOWS_ADMIN_TOKEN),
      json,
    });
  }

  rotateKeys(actor, options = {}) {
    return this.admin('/keys/rotate', { actor: idOf(actor), ...options }, 200);
  }

  async addPerson(username: string, { host = this.host, ...fields }: Record<string, string> = {}) {
    const { id, token } = await this.admin(`/tenants/${host}/people`, { username, ...fields });
    return new Person(await read(id), token);
  }

  async history(activity) {
    const url = `${this.origin}/admin/v1/activities?id=${encodeURIComponent(idOf(activity))}`;
    return (await request(url, { token: String(this.env.BELLOWS_ADMIN_TOKEN) })).json.events ?? [];
  }

  /** Waits until the activity's history has this outcome, and returns that event. */
  outcome(activity, outcome: string) {
    return until(`${idOf(activity)} to be ${outcome}`, async () =>
      (await this.history(activity)).find((event) => event.outcome === outcome),
    );
  }

  /** Waits for the verdict on a received activity. Returns "applied", or why it was refused. */
  async fate(activity) {
    const { outcome, detail } = await until('its fate', async () =>
      (await this.history(activity)).find(({ outcome }) => ['applied', 'refused'].includes(outcome)),
    );
    return outcome === 'applied' ? outcome : detail;
  }

  async sql(text: string, ...values: unknown[]) {
    // One connection is kept, since starting a server process for each look would cost more than the work that is waited for.
    if (!this.pool) atEnd(() => this.pool!.end());
    this.pool ??= new pg.Pool({ connectionString: String(this.env.DATABASE_URL), max: 2 }).on('error', () => undefined);
    return (await this.pool.query(text, values)).rows;
  }

  /** The tables in which a text appears, in any form. */
  async tablesHolding(text: string) {
    const tables = await this.sql(`SELECT tablename AS name FROM pg_tables WHERE schemaname = 'public'`);
    const found = tables.map(
      ({ name }) => `SELECT '${name}' AS name FROM ${name} t WHERE strpos(t::text, $1) > 0 OR strpos(t::text, $2) > 0`,
    );
    return (await this.sql(`${found.join(' UNION ')} ORDER BY 1`, text, Buffer.from(text).toString('hex'))).map(
      ({ name }) => name,
    );
  }

  /** Waits until no lane holds work, after which what has not happened will not. */
  async idle(seconds?: number) {
    const work = Object.entries(WORK).map(([table, rows]) => `SELECT '${table}' AS lane FROM ${table} WHERE ${rows}`);
    let left;
    const isEmpty = async () => !([left] = await this.sql(`${work.join(' UNION ALL ')} LIMIT 1`))[0];
    await until('the lanes to empty', isEmpty, seconds).catch(async (error) => {
      const rows = left && (await this.sql(`SELECT * FROM ${left.lane} WHERE ${WORK[left.lane]} LIMIT 3`));
      const setbacks = await this.sql(
        'SELECT activity_uri, outcome, party, detail FROM history ORDER BY id DESC LIMIT 3',
      );
      throw new Error(
        `${error.message}\n${left?.lane}: ${inspect(rows)}\n${inspect(setbacks)}\n${this.log.slice(-2000)}`,
      );
    });
  }
}

import { randomBytes } from 'node:crypto';
import { inspect } from 'node:util';
import { Redis } from 'ioredis';
import pg from 'pg';
import { ACTIVITY_JSON, expectStatus, idOf, isReady, items, itemsFrom, type Options, read, request } from './http.js';
import { bellows, type Environment, type Program } from './processes.js';
import { atEnd, freePort, scratchFolder, until } from './scratch.js';

export const SERVICES = ['api-gateway', 'inbox-worker', 'delivery-worker', 'git-hook-service'] as const;

export async function query(url: string, text: string, values: unknown[] = []) {
  const client = new pg.Client(url);
  await client.connect();
  try {
    return (await client.query(text, values)).rows;
  } finally {
    await client.end();
  }
}

export async function newDatabase() {
  const name = `test_${randomBytes(8).toString('hex')}`;
  await query(process.env.E2E_DATABASE_URL!, `CREATE DATABASE ${name}`);
  return Object.assign(new URL(process.env.E2E_DATABASE_URL!), { pathname: name }).href;
}

/** With E2E_REDIS_URL set, BullMQ runs on that Redis, in a numbered database for each instance. */
async function newRedis() {
  if (!process.env.E2E_REDIS_URL) return undefined;
  const redis = new Redis(process.env.E2E_REDIS_URL);
  const number = await redis.incr('instances').finally(() => redis.disconnect());
  return `${process.env.E2E_REDIS_URL}/${number}`;
}

/** Short waits, so that tests of retries are quick. Those of rate limits switch them on. */
const IMPATIENT = {
  BELLOWS_RATE_LIMITS: 'off',
  BELLOWS_RETRY_FIRST: '100ms',
  BELLOWS_RETRY_LONGEST: '1s',
  BELLOWS_KEY_REFETCH_INTERVAL: '200ms',
};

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

/** The built product, driven from outside. */
export class Instance {
  readonly programs = new Map<string, Program>();
  readonly origin: string;
  readonly host: string;
  /** The folder of the build that it starts, if that is not this one. */
  checkout?: string;
  private pool?: pg.Pool;

  private constructor(readonly env: Environment) {
    this.origin = String(env.BELLOWS_URL ?? `http://localhost:${env.PORT}`);
    this.host = new URL(this.origin).host;
  }

  static async configure(env: Environment = {}) {
    return new Instance({
      PORT: await freePort(),
      BELLOWS_DATA_DIR: scratchFolder(),
      BELLOWS_ADMIN_TOKEN: randomBytes(16).toString('hex'),
      DATABASE_URL: 'DATABASE_URL' in env ? undefined : await newDatabase(),
      REDIS_URL: await newRedis(),
      ...IMPATIENT,
      ...env,
    });
  }

  static async start(env: Environment = {}) {
    return (await Instance.configure(env)).start();
  }

  get log() {
    return [...this.programs.values()].map(({ output }) => output).join('');
  }

  async start() {
    await this.launch('all', ['start'], this.env);
    return this;
  }

  /** As a process of its own. `name` tells replicas apart. */
  async startService(service: (typeof SERVICES)[number], name: string = service) {
    const PORT = service === 'api-gateway' ? this.env.PORT : (this.programs.get(name)?.env.PORT ?? (await freePort()));
    await this.launch(name, ['serve', service], { ...this.env, BELLOWS_URL: this.origin, PORT });
  }

  async startApart() {
    await Promise.all(SERVICES.map((service) => this.startService(service)));
    return this;
  }

  stop(signal?: NodeJS.Signals, name = 'all') {
    return this.programs.get(name)!.stop(signal);
  }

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

  private async launch(name: string, args: string[], env: Environment) {
    const program = bellows(args, env, this.checkout).start();
    this.programs.set(name, program);
    const scheme = env.BELLOWS_TLS_CERT && ['all', 'api-gateway'].includes(name) ? 'https' : 'http';
    await program.ready(() => isReady(`${scheme}://localhost:${env.PORT}`));
  }
}

export class Person {
  readonly id: string;

  constructor(
    readonly document,
    readonly token: string,
  ) {
    this.id = document.id;
  }

  get inbox(): string {
    return this.document.inbox;
  }

  submit(activity: object) {
    return request(this.document.outbox, {
      token: this.token,
      json: activity,
      headers: { 'content-type': ACTIVITY_JSON },
    });
  }

  /** Returns the activity as it was published. */
  async post(activity: object) {
    const { status, text, headers } = await this.submit(activity);
    if (status !== 201) throw new Error(`The outbox answered ${status}: ${text}`);
    return read(headers.location, this.token);
  }

  /** With the token here, and through this person's server elsewhere. */
  async read(document) {
    const id = idOf(document);
    if (new URL(id).origin === new URL(this.id).origin) return read(id, this.token);
    return (await expectStatus(200, this.document.endpoints.proxyUrl, { token: this.token, form: { id } })).json;
  }

  note(content: string, properties = {}) {
    return this.post({ type: 'Note', content, ...properties });
  }

  received() {
    return items(this.inbox, this.token);
  }

  /** The inbox is read again only when it has grown, and only as far as the first match. */
  receives(what: string, matches: (activity) => unknown) {
    let total: number;
    return until(`${this.document.preferredUsername} to receive ${what}`, async () => {
      const { totalItems, first } = await read(this.inbox, this.token);
      if (totalItems === total) return undefined;
      total = totalItems;
      for await (const activity of itemsFrom(first, this.token)) if (matches(activity)) return activity;
    });
  }

  gets(activity) {
    return this.receives(idOf(activity), ({ id }) => id === idOf(activity));
  }

  /** Returns the Accept or the Reject. */
  async ask(activity: object) {
    return this.answerTo(await this.post(activity));
  }

  answerTo({ id, type }) {
    return this.receives(
      `an answer to ${type}`,
      (answer) => ['Accept', 'Reject'].includes(answer.type) && idOf(answer.object) === id,
    );
  }

  async request(activity: object) {
    const answer = await this.ask(activity);
    if (answer.type === 'Reject') throw new Error(`Rejected: ${answer.summary}`);
    return answer;
  }

  follow(actor) {
    return this.request({ type: 'Follow', object: idOf(actor) });
  }

  async create(object: object) {
    const { result } = await this.request({ type: 'Create', object });
    await this.receives('the admin Grant', ({ type, context }) => type === 'Grant' && context === result);
    return read(result, this.token);
  }

  createRepository(name = 'widget', properties = {}) {
    return this.create({ type: 'Repository', name, ...properties });
  }

  remote(repository, password = this.token) {
    return Object.assign(new URL([repository.cloneUri].flat()[0]), {
      username: this.document.preferredUsername,
      password,
    }).href;
  }
}

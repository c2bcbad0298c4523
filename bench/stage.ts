import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { expectStatus, PUBLIC, request } from '../e2e/support/http.js';
import { startPostgres, startRedis } from '../e2e/support/infrastructure.js';
import { Instance } from '../e2e/support/instance.js';
import { newRsaKeys, Peer, type RemoteActor } from '../e2e/support/peer.js';
import type { Person } from '../e2e/support/person.js';
import { Program } from '../e2e/support/processes.js';
import { atEnd, freePort } from '../e2e/support/scratch.js';
import { cpuSecondsOf } from './cpu.js';
import { CONTENT, type Load, send, signedNotes } from './load.js';
import type { Sinks } from './sinks.js';

/** Tests shorten these. The benchmark runs on the defaults. */
const DEFAULTS = {
  BELLOWS_RETRY_FIRST: undefined,
  BELLOWS_RETRY_LONGEST: undefined,
  BELLOWS_KEY_REFETCH_INTERVAL: undefined,
};

async function ratePerSecond(load: Load, applied: () => Promise<number>) {
  const goal = (await applied()) + load.requests.length;
  const start = performance.now();
  await send(load);
  while ((await applied()) < goal) await sleep(5);
  return load.requests.length / ((performance.now() - start) / 1000);
}

/** Bellows as in production: four processes, Redis, and PostgreSQL with its default durability. */
export class Stage {
  private people = 0;

  private constructor(
    readonly bellows: Instance,
    readonly database: pg.Client,
    readonly senders: RemoteActor[],
    private readonly storePids: Record<string, number>,
  ) {}

  static async start() {
    const [postgres, redis, peer] = await Promise.all([startPostgres(), startRedis(), Peer.start()]);
    const env = {
      ...DEFAULTS,
      DATABASE_URL: postgres.url,
      REDIS_URL: redis.url,
      BELLOWS_RATE_LIMITS: 'off',
      NODE_OPTIONS: process.env.BENCH_NODE_OPTIONS,
    };
    const bellows = await (await Instance.configure(env)).startApart();
    atEnd(() => Promise.all([...bellows.programs.values()].map((program) => program.stop())));
    const database = new pg.Client(postgres.url);
    await database.connect();
    atEnd(() => database.end());
    return new Stage(
      bellows,
      database,
      Array.from({ length: 20 }, () => peer.addActor(undefined, {}, newRsaKeys())),
      { PostgreSQL: postgres.pid(), Redis: redis.pid() },
    );
  }

  async addPerson(fields = {}) {
    const person = await this.bellows.addPerson(`person${this.people++}`, fields);
    await person.receives('the Grant', ({ type }) => type === 'Grant');
    return person;
  }

  /** Followers are written straight to the database: how they came to follow is not what is measured. */
  async addFollowers(actor: { id: string }, inboxes: string[]) {
    await this.database.query(
      `WITH owner AS (SELECT id, tenant_id FROM actors WHERE uri = $1),
        follower AS (SELECT replace(inbox, '/inbox', '') AS uri, inbox FROM unnest($2::text[]) AS inbox),
        known AS (INSERT INTO remote_actors (tenant_id, uri, type, inbox, key_ids, fetched_at)
          SELECT tenant_id, uri, 'Person', inbox, '{}', now() FROM owner, follower ON CONFLICT DO NOTHING)
      INSERT INTO followers (actor_id, follower_uri, follower_origin, follow_uri, accepted_at)
      SELECT id, uri, split_part(uri, '/users', 1), uri || '/follow', now() FROM owner, follower`,
      [actor.id, inboxes],
    );
    await this.database.query('ANALYZE followers, remote_actors');
  }

  async personFollowedAt(inboxes: string[], fields = {}) {
    const person = await this.addPerson(fields);
    await this.addFollowers(person, inboxes);
    return person;
  }

  async inboxRate(person: Person, count: number) {
    const total = async () => (await expectStatus(200, person.inbox, { token: person.token })).json.totalItems;
    return ratePerSecond(signedNotes(this.senders, person, count), total);
  }

  async fanOutRate(person: Person, sinks: Sinks, count: number, settle = () => this.bellows.idle()) {
    const seconds = await sinks.time(count, () => person.submit({ type: 'Note', to: PUBLIC, content: CONTENT }));
    await settle();
    return count / seconds;
  }

  /** The most that each service has held resident since it started, in MB. */
  peakMemory() {
    return Object.fromEntries([...this.bellows.programs].map(([name, program]) => [name, program.peakMegabytes()]));
  }

  /** What each service and store has used so far. */
  cpuSeconds() {
    const services = Object.fromEntries([...this.bellows.programs].map(([name, { pid }]) => [name, pid]));
    return cpuSecondsOf({ ...services, ...this.storePids });
  }

  async startRival(name: 'fedify' | 'bare') {
    const PORT = await freePort();
    const origin = `http://127.0.0.1:${PORT}`;
    const program = new Program([process.execPath, `bench/rivals/${name}.js`], {
      PORT,
      DATABASE_URL: this.bellows.env.DATABASE_URL,
    }).start();
    await program.ready(() => request(`${origin}/count`).catch(() => false));
    const recipient = { id: `${origin}/actor`, inbox: `${origin}/actor/inbox` };
    return {
      inboxRate: (count: number) =>
        ratePerSecond(signedNotes(this.senders, recipient, count), async () =>
          Number((await request(`${origin}/count`)).text),
        ),
      fanOutRate: async (sinks: Sinks, count: number) =>
        count /
        (await sinks.time(count, () =>
          expectStatus(200, `${origin}/fan-out`, { json: { inboxes: sinks.inboxes(count), content: CONTENT } }),
        )),
    };
  }
}

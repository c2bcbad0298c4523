// FAULT_ACTIVITIES sets the size of the load, and FAULT_SEED the order of the faults.
import { query } from './support/database.js';
import { WorkTree } from './support/git.js';
import { items, request } from './support/http.js';
import {
  freeze,
  hasRedis,
  startFloatingAddress,
  startPostgres,
  startRedis,
  startSynchronousStandby,
} from './support/infrastructure.js';
import { Instance, SERVICES } from './support/instance.js';
import { Peer } from './support/peer.js';
import { seeded } from './support/random.js';
import { until } from './support/scratch.js';

const TOTAL = Number(process.env.FAULT_ACTIVITIES ?? 1200);
const SEED = Number(process.env.FAULT_SEED ?? 1);
const IS_FULL = TOTAL >= 20_000;
const PATIENCE = IS_FULL ? 600 : 150;

/** The full suite runs on the defaults. */
const SHORT_DEADLINES = {
  BELLOWS_DATABASE_TIMEOUT: '2s',
  BELLOWS_IDLE_TRANSACTION_TIMEOUT: '4s',
  BELLOWS_REDIS_TIMEOUT: '2s',
  BELLOWS_STORAGE_TIMEOUT: '2s',
};

/** The ways in which a peer fails to take a delivery. */
const MISBEHAVIOURS = [
  () => undefined,
  ({ socket }) => {
    socket.write('HTTP/1.1 202 Accepted\r\nX-Slow: ');
    const timer = setInterval(() => socket.write('.'), 100);
    socket.on('close', () => clearInterval(timer));
  },
  ({ socket }) => void socket.resetAndDestroy(),
  () => 500,
  () => 502,
  () => 503,
];

/** Compares what was acknowledged with what took effect, in order of first appearance. */
function audit(acknowledged: string[], effects: string[]) {
  const distinct = [...new Set(effects)];
  const place = new Map(acknowledged.map((key, index) => [key, index]));
  const places = distinct.flatMap((key) => place.get(key) ?? []);
  return {
    lost: acknowledged.length - places.length,
    twice: effects.length - distinct.length,
    outOfOrder: places.filter((at, index) => at < places[index - 1]).length,
  };
}

/** A delivery may be repeated under the same id. Two ids for one cause would be a fault. */
const distinct = (activities) => [...new Map(activities.map((activity) => [activity.id, activity])).values()];

test(
  `${TOTAL} activities under faults: none lost, applied twice or out of order`,
  async () => {
    if (IS_FULL && !hasRedis()) throw new Error('The full fault suite needs redis-server.');
    const random = seeded(SEED);
    const [firstPrimary, redis, source, ...sinks] = await Promise.all([
      startPostgres(),
      hasRedis() ? startRedis() : undefined,
      ...[0, 1, 2, 3].map(() => Peer.start()),
    ]);
    let [postgres, standby] = [firstPrimary, await startSynchronousStandby(firstPrimary)];
    const address = await startFloatingAddress(postgres);
    const bellows = await Instance.configure({
      ...(IS_FULL ? {} : SHORT_DEADLINES),
      DATABASE_URL: address.url,
      REDIS_URL: redis?.url,
      BELLOWS_REQUEST_TIMEOUT: '1s',
      BELLOWS_SWEEP_INTERVAL: '1s',
    });
    await Promise.all([
      bellows.startApart(),
      bellows.startService('inbox-worker', 'second inbox-worker'),
      bellows.startService('delivery-worker', 'second delivery-worker'),
    ]);

    const people = await Promise.all([0, 1, 2, 3].map((n) => bellows.addPerson(`person${n}`)));
    const repository = await people[0].createRepository();
    const followers = sinks.map((sink) => sink.addActor());
    for (const follower of followers) for (const actor of [...people, repository]) await follower.follow(actor);
    for (const sink of sinks)
      sink.answer = (_delivery, response) => (random.next() < 0.01 ? random.pick(MISBEHAVIOURS)(response) : 202);

    // The load runs ahead of the faults only by its share, so that every fault meets work under way.
    let [acknowledged, allowance] = [0, 0];
    const mayGoOn = () =>
      until('the next fault', () => acknowledged < allowance || acknowledged >= TOTAL, PATIENCE).then(
        () => acknowledged < TOTAL || allowance < Infinity,
      );
    const stream = async (attempt: (n: number) => Promise<string | undefined>) => {
      const keys: string[] = [];
      for (let n = 0; await mayGoOn(); n++) {
        keys.push(await until('an acknowledgement', () => attempt(n).catch(() => undefined), PATIENCE));
        acknowledged++;
      }
      return keys;
    };

    const senders = Array.from({ length: 8 }, () => source.addActor());
    const inbound = senders.map((sender, index) =>
      stream(async (n) => {
        const recipient = people[index % people.length];
        const id = `${sender.id}/${n}`;
        // A Follow is answered, which shows whether it was applied twice.
        const activity =
          n % 4 === 0
            ? sender.compose({ id, type: 'Follow', object: repository.id })
            : { ...sender.composeNote(recipient), id };
        return (
          await sender.deliver(n % 4 === 0 ? repository : n % 2 ? recipient : `${bellows.origin}/inbox`, activity)
        ).id;
      }),
    );
    let attempts = 0;
    const outbound = people.map((author) =>
      stream(async () => {
        const content = `${attempts++}`;
        return (await author.submit({ type: 'Note', content })).status === 201 ? content : undefined;
      }),
    );
    const tree = await WorkTree.init();
    const pushes = stream(async () => {
      const hash = await tree.commit(`${attempts++}`);
      await tree.git('push', people[0].remote(repository), 'main');
      return hash;
    });

    const waits: Record<string, number> = {};
    /** Notes the longest time that each kind of wait took, for the report. */
    const timed = async (name: string, wait: () => Promise<unknown>) => {
      const start = Date.now();
      await wait();
      waits[name] = Math.max(waits[name] ?? 0, Math.round((Date.now() - start) / 100) / 10);
    };
    const prober = source.addActor();
    const probe = (recipient = people[0]) => prober.post(recipient.inbox, prober.composeNote(recipient));
    const expectRefusal = async () => {
      const { status, headers } = await probe();
      expect([status, headers['retry-after'], (await request(`${bellows.origin}/readyz`)).status]).toEqual([
        503,
        '5',
        503,
      ]);
    };
    const writesWork = () => until('a write to work', async () => (await probe()).status === 202, PATIENCE);
    /** All that was acknowledged until now has been applied and sent on, by whichever workers are awake. */
    const othersCarryOn = async () => {
      const [{ now }] = await query(postgres.url, 'SELECT now()');
      const left = `SELECT FROM inbox_messages WHERE received_at < $1 UNION ALL SELECT FROM inbox_tasks WHERE created_at < $1
        UNION ALL SELECT FROM outbox_tasks WHERE created_at < $1 UNION ALL SELECT FROM deliveries WHERE state = 'pending' AND queued_at < $1`;
      await until(
        'the others to carry on',
        async () => (await query(postgres.url, left, [now])).length === 0,
        PATIENCE,
      );
    };
    const whileFrozen = async (pid: number, name: string, wait: () => Promise<unknown>) => {
      const thaw = freeze(pid);
      await timed(name, wait).finally(thaw);
    };
    const pidOf = (service: string) => bellows.programs.get(service)!.pid;
    const readme = async () => expect((await request(repository.readme)).status).toBe(503);

    const faults = [
      ...SERVICES.map((service) => () => bellows.stop('SIGKILL', service).then(() => bellows.startService(service))),
      ...SERVICES.map(
        (service) => () =>
          whileFrozen(pidOf(service), `others carry on without ${service}`, () =>
            Promise.all([othersCarryOn(), service === 'git-hook-service' && readme()]),
          ),
      ),
      ...(redis
        ? [
            async () => expect(redis.empty()).toBe('OK'),
            () => redis.kill().then(redis.start),
            () => {
              const warnings = () => bellows.log.split('A job could not be added').length;
              const before = warnings();
              const isGivenUp = async () => (await probe()).status === 202 && warnings() > before;
              return whileFrozen(redis.pid(), 'a frozen Redis is noticed', () =>
                until('a call to be given up', isGivenUp),
              );
            },
          ]
        : []),
      async () => {
        await postgres.kill();
        await expectRefusal();
        await postgres.start();
      },
      () => whileFrozen(postgres.pid(), '503 from a frozen PostgreSQL', expectRefusal),
      async () => {
        const [old, thaw] = [postgres, freeze(postgres.pid())];
        await (postgres = standby).promote();
        address.moveTo(postgres);
        await timed('writes after a promotion', writesWork);
        const killed = old.kill();
        thaw();
        await killed;
        standby = await startSynchronousStandby(postgres);
      },
    ];
    const schedule = Array.from({ length: IS_FULL ? 3 : 1 }, () => random.shuffle(faults)).flat();
    const share = TOTAL / (schedule.length + 1);
    for (const fault of schedule) {
      allowance += share;
      await until('the load to advance', () => acknowledged >= allowance - share / 2, PATIENCE);
      await fault();
      await writesWork();
    }
    allowance = Infinity;
    const [received, published, pushed] = await Promise.all([Promise.all(inbound), Promise.all(outbound), pushes]);
    // A push whose last hook went unheard is found by the sweep, which the lanes do not show.
    const isAnnounced = async () =>
      (await bellows.sql('SELECT FROM branches WHERE announced_hash = $1', pushed.at(-1))).length > 0;
    await until('the last push to be announced', isAnnounced, PATIENCE);
    await bellows.idle(PATIENCE);

    const inboxes = await Promise.all(
      people.map(async (person) => (await items(person.inbox, person.token)).reverse()),
    );
    const audits = [
      ...senders.flatMap((sender, index) => {
        const [follows, notes] = [true, false].map((isFollow) =>
          received[index].filter((_id, n) => (n % 4 === 0) === isFollow),
        );
        const listed = inboxes[index % people.length].filter(({ actor }) => actor === sender.id);
        return [
          audit(
            notes,
            listed.map(({ id }) => id),
          ),
          audit(
            follows,
            distinct(sender.received('Accept')).map(({ object }) => object),
          ),
        ];
      }),
      ...followers.flatMap((follower) => [
        ...people.map(({ id }, index) =>
          audit(
            published[index],
            distinct(follower.received('Create').filter(({ actor }) => actor === id)).map(
              ({ object }) => object.content,
            ),
          ),
        ),
        audit(
          pushed,
          distinct(follower.received('Push')).map(({ hashAfter }) => hashAfter),
        ),
      ]),
    ];
    const totals = Object.fromEntries(
      ['lost', 'twice', 'outOfOrder'].map((name) => [name, audits.reduce((sum, each) => sum + each[name], 0)]),
    );
    const misbehaved = sinks.reduce((sum, sink) => sum + sink.attempts.length - sink.received.length, 0);
    const report = {
      queues: redis ? 'Redis' : 'PostgreSQL',
      acknowledged,
      pushes: pushed.length,
      faults: schedule.length,
      misbehaved,
      ...totals,
      longestSeconds: waits,
    };
    process.stdout.write(`Fault suite: ${JSON.stringify(report)}\n`);
    expect(totals).toEqual({ lost: 0, twice: 0, outOfOrder: 0 });
    expect([misbehaved > 0, pushed.length > 0, (await bellows.admin('/dead-letters')).items]).toEqual([true, true, []]);
    expect([...bellows.programs].filter(([, { isRunning }]) => !isRunning).map(([name]) => name)).toEqual([]);
  },
  PATIENCE * 3000,
);

test('the audit counts each kind of fault', () => {
  expect(audit(['a', 'b', 'c', 'd'], ['b', 'a', 'x', 'd', 'd'])).toEqual({ lost: 1, twice: 1, outOfOrder: 1 });
});

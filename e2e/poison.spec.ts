import { Log, postgresBackend, Quarantine, Queues, redisBackend, Settings } from '#platform';
import { Database } from '#store';
import { newDatabase } from './support/database.js';
import { startProject } from './support/forge.js';
import { ACTIVITY_JSON, read } from './support/http.js';
import { Instance } from './support/instance.js';
import { Peer } from './support/peer.js';
import { atEnd, until } from './support/scratch.js';

const deadLettersOf = async (bellows: Instance) => (await bellows.admin('/dead-letters')).items;

/** With an inbox worker that dies of certain words, and is started again as a cluster would. */
async function startPoisonable() {
  const bellows = await Instance.configure({ BELLOWS_SET_ASIDE_CRASHES: 1 });
  await bellows.startService('api-gateway');
  const person = await bellows.addPerson('person');
  const sender = (await Peer.start()).addActor();
  const startWorker = async (NODE_OPTIONS?: string) => {
    bellows.env.NODE_OPTIONS = NODE_OPTIONS;
    // It can die before it is ready.
    await bellows.startService('inbox-worker').catch(() => undefined);
  };
  return {
    bellows,
    person,
    sender,
    async expectToGetPast(poison, deaths: number) {
      const before = await sender.deliver(person, sender.composeNote(person, 'Before'));
      await sender.deliver(person, poison);
      const after = await sender.deliver(person, sender.composeNote(person, 'After'));
      let starts = 0;
      const received = async () => (await person.received()).map(({ id }) => id).reverse();
      await until(
        'the lane to go on',
        async () => {
          if (!bellows.programs.get('inbox-worker')?.isRunning && ++starts)
            await startWorker('--import ./e2e/support/poison.js');
          return (await received()).includes(after.id);
        },
        100,
      );
      expect([await received(), starts - 1]).toEqual([[before.id, after.id], deaths]);
      expect(await deadLettersOf(bellows)).toMatchObject([
        { activity: poison.id, reason: expect.stringContaining('A worker died') },
      ]);
      await bellows.outcome(poison, 'set-aside');

      await bellows.stop('SIGTERM', 'inbox-worker');
      await startWorker();
      expect(await bellows.admin('/dead-letters/replay', { all: true }, 200)).toEqual({ replayed: 1 });
      await person.gets(poison);
    },
  };
}

/** Answers only when the lane has stopped waiting for the fetch, and its job has ended. A death before that is counted sooner. */
async function serveOnceHeld(bellows: Instance, peer: Peer, object) {
  const [{ REDIS_URL, DATABASE_URL }, log] = [bellows.env, new Log('silent')];
  const queues = new Queues(
    await (REDIS_URL
      ? redisBackend(String(REDIS_URL), Settings.read({}), log)
      : postgresBackend(String(DATABASE_URL), log)),
    log,
  );
  atEnd(() => queues.close());
  peer.documents.set(new URL(object.id).pathname, async (response) => {
    const held = 'SELECT FROM inbox_tasks WHERE holds_sender IS NOT NULL AND retry_at > now()';
    const mayAnswer = async () =>
      !bellows.env.NODE_OPTIONS ||
      ((await bellows.sql(held)).length > 0 && (await queues.named('inbox').getActiveCount()) === 0);
    await until('the activity to be held', mayAnswer);
    response.writeHead(200, { 'content-type': ACTIVITY_JSON }).end(JSON.stringify(object));
  });
}

describe('a message that kills its worker becomes a dead letter, and its lane goes on', () => {
  test.concurrent.each([
    ['as it is verified', 'Kills on parse'],
    ['as it is applied', 'Kills on stringify'],
  ])('%s', async (_when, content) => {
    const { person, sender, expectToGetPast } = await startPoisonable();
    await expectToGetPast(sender.composeNote(person, content), 2);
  });

  test.concurrent('with what it refers to, which comes after its job has ended', async () => {
    const { bellows, person, sender, expectToGetPast } = await startPoisonable();
    const { object, ...create } = sender.composeNote(person, 'Kills on parse');
    await serveOnceHeld(bellows, sender.peer, object);
    await expectToGetPast({ ...create, object: object.id }, 3);
  });

  test.concurrent('as it is applied, after a slow fetch', async () => {
    const { bellows, person, sender, expectToGetPast } = await startPoisonable();
    const { object, ...create } = sender.composeNote(person, 'Kills on stringify');
    await serveOnceHeld(bellows, sender.peer, object);
    await expectToGetPast({ ...create, object: object.id }, 2);
  });
});

test('of the rows that were under way at a death, only one is tried at a time', async () => {
  const database = await Database.open({ url: await newDatabase(), poolSize: 4, onIdleError: () => {} });
  atEnd(() => database.close());
  await database.migrate();
  const quarantine = new Quarantine(database, new Log('silent'), Settings.read({}));
  const events: string[] = [];
  const suspects = (work) => [1, 2, 3].map((id) => ({ id, work, setAside: async () => events.push('set aside') }));
  await Promise.allSettled(suspects(() => Promise.reject(new Error('Died'))).map((each) => quarantine.test('q', each)));
  const work = async () => {
    events.push('start');
    await database.source.query('SELECT pg_sleep(0.05)');
    events.push('end');
  };
  await Promise.all(suspects(work).map((each) => quarantine.test('q', each)));
  expect(events).toEqual(['start', 'end', 'start', 'end', 'start', 'end']);
  expect(await database.source.query('SELECT FROM suspects')).toEqual([]);
});

describe('a row that always fails becomes a dead letter, and its lane goes on', () => {
  let bellows: Instance, person, peer: Peer;

  beforeAll(async () => {
    [bellows, peer] = [await Instance.start({ BELLOWS_SWEEP_INTERVAL: '300ms' }), await Peer.start()];
    person = await bellows.addPerson('person');
    await bellows.sql(`CREATE FUNCTION fail() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE 'A fault'; END $$`);
  });

  /** Makes a write fail until the dead letter is there and `goesOn` has resolved, and then replays it. */
  async function failing(
    kind: string,
    event: string,
    table: string,
    condition: string,
    goesOn: () => Promise<unknown>,
  ) {
    await bellows.sql(
      `CREATE TRIGGER fail BEFORE ${event} ON ${table} FOR EACH ROW WHEN (${condition}) EXECUTE FUNCTION fail()`,
    );
    await goesOn();
    const letters = await deadLettersOf(bellows);
    expect(letters).toMatchObject([
      { id: expect.stringMatching(`^${kind}-`), reason: expect.stringMatching(/^It failed 3 times\..*A fault/) },
    ]);
    await bellows.idle();
    await bellows.sql(`DROP TRIGGER fail ON ${table}`);
    expect(await bellows.admin('/dead-letters/replay', { ids: [letters[0].id] }, 200)).toEqual({ replayed: 1 });
  }

  test('in verification', async () => {
    const sender = peer.addActor();
    const [bad, next] = [sender.composeNote(person), sender.composeNote(person)];
    await failing('verification', 'INSERT', 'activities', `NEW.uri = '${bad.id}'`, async () => {
      for (const activity of [bad, next]) await sender.deliver(person, activity);
      await person.gets(next);
    });
    await person.gets(bad);
  });

  test('in delivery', async () => {
    const follower = peer.addActor();
    await follower.follow(person.document);
    await bellows.idle();
    const [{ next }] = await bellows.sql('SELECT max(id) + 1 AS next FROM deliveries');
    await failing('delivery', 'UPDATE', 'deliveries', `NEW.id = ${next} AND NEW.state = 'delivered'`, async () => {
      for (const content of ['Bad', 'Next']) await person.note(content);
      await bellows.idle();
    });
    await bellows.idle();
    expect(await bellows.sql('SELECT DISTINCT state FROM deliveries')).toEqual([{ state: 'delivered' }]);
  });

  test('in git work', async () => {
    const { repository } = await startProject(person);
    await bellows.idle();
    let request;
    await failing('job', 'DELETE OR UPDATE OF attempts', 'repository_jobs', 'true', async () => {
      request = await person.post({
        type: 'Create',
        object: { type: 'Repository', name: 'fork', origin: repository.id },
      });
      await until('a dead letter', async () => (await deadLettersOf(bellows)).length > 0);
    });
    expect(await person.answerTo(request)).toMatchObject({ type: 'Accept' });
  });

  test('in keeping search up to date', async () => {
    const { ticketsTrackedBy: target } = await person.createRepository();
    const found = async (word) => (await read(`${bellows.origin}/search?q=${word}&page=1`)).orderedItems.length;
    await failing('change', 'INSERT', 'search_entries', `NEW.words @@ 'aardvark'`, async () => {
      for (const summary of ['Aardvark', 'Badger'])
        await person.request({ type: 'Offer', target, object: { type: 'Ticket', summary } });
      await until('the next ticket to be found', () => found('badger'));
    });
    await until('the first to be found', () => found('aardvark'));
  });
});

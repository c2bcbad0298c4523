import pg from 'pg';
import { Database, isOutage, isStatementTimeout, sql } from '#store';
import { newDatabase, query } from './support/database.js';
import { request } from './support/http.js';
import { freeze } from './support/infrastructure.js';
import { Instance } from './support/instance.js';
import { makeLinger, sessionsOf } from './support/lingering.js';
import { Peer } from './support/peer.js';
import { atEnd, until } from './support/scratch.js';

test("a worker that freezes with a person's lock holds up nobody else, and loses the lock", async () => {
  const bellows = await Instance.configure({ BELLOWS_IDLE_TRANSACTION_TIMEOUT: '8s' });
  await Promise.all(['api-gateway', 'inbox-worker', 'delivery-worker'].map((name) => bellows.startService(name)));
  const person = await bellows.addPerson('person');
  const other = await bellows.addPerson('other', { host: await bellows.addTenant('other') });
  await bellows.idle();
  const write = await makeLinger(bellows, 'INSERT ON inbox_items');
  const sender = (await Peer.start()).addActor();
  const note = await sender.deliver(person, sender.composeNote(person));
  const sessions = (condition: string) => sessionsOf(bellows, condition);
  const pid = await write.reached();
  const thaw = freeze(bellows.programs.get('inbox-worker')!.pid);
  await write.release();

  const posts = Array.from({ length: 12 }, (_, n) => person.submit({ type: 'Note', content: `${n}` }));
  await until('a post to wait', async () => (await sessions(`wait_event_type = 'Lock'`)).length > 0);
  await other.note('Undisturbed');
  expect((await request(`${bellows.origin}/readyz`)).status).toBe(200);
  expect(await sessions(`pid = ${pid} AND state = 'idle in transaction'`)).toHaveLength(1);

  await bellows.startService('inbox-worker', 'second');
  expect((await Promise.all(posts)).map(({ status }) => status)).toEqual(posts.map(() => 201));
  await person.gets(note);
  thaw();
  await bellows.stop('SIGTERM', 'second');
  await person.gets(await sender.deliver(person, sender.composeNote(person)));
  expect((await person.received()).filter(({ id }) => id === note.id)).toHaveLength(1);
});

describe('a database', () => {
  async function open(deadlines = {}) {
    const url = await newDatabase();
    await query(url, 'CREATE TABLE things AS SELECT id, 0 AS count FROM generate_series(1, 20) AS id');
    const database = await Database.open({
      url,
      poolSize: 4,
      onIdleError: () => undefined,
      deadlines: { answerMs: 2000, statementMs: 60_000, idleTransactionMs: 60_000, ...deadlines },
    });
    atEnd(() => database.close());
    const holder = new pg.Client({ connectionString: url, application_name: 'bellows' }).on('error', () => undefined);
    await holder.connect();
    atEnd(() => holder.connection.stream.destroy());
    await holder.query('BEGIN; UPDATE things SET count = 0');
    const increment = (id: number) =>
      database.transaction((transaction) => transaction.run(sql`UPDATE things SET count = count + 1 WHERE id = ${id}`));
    return { database, holder, increment };
  }

  test('answers while more transactions wait for locks than it has connections, and then commits each once', async () => {
    const { database, holder, increment } = await open();
    const waiting = Array.from({ length: 20 }, (_, n) => increment(n + 1));
    for (let look = 0; look < 3; look++) expect(await database.column(sql`SELECT sum(count) FROM things`)).toEqual([0]);
    await holder.query('COMMIT');
    await Promise.all(waiting);
    expect(await database.column(sql`SELECT DISTINCT count FROM things`)).toEqual([1]);
  });

  test('gives up on a lock that is never freed', async () => {
    const { increment } = await open({ idleTransactionMs: 100 });
    const error = await increment(1).catch((error) => error);
    expect([error.message, isOutage(error)]).toEqual(['A lock was not freed within 2100 ms.', true]);
  });

  test('ends the transaction of a process that froze while it read an answer', async () => {
    const { holder, increment } = await open({ idleTransactionMs: 500, answerMs: 4000 });
    holder.connection.stream.pause();
    holder.query(`SELECT repeat('x', 1000) FROM generate_series(1, 50000)`).catch(() => undefined);
    expect(await increment(1)).toBe(1);
  });

  test('cancels a statement that runs too long, unless it is unhurried', async () => {
    const { database } = await open({ statementMs: 200 });
    const slow = sql`SELECT pg_sleep(0.4)`;
    expect(await database.run(slow).catch(isStatementTimeout)).toBe(true);
    expect(await database.unhurried((transaction) => transaction.run(slow))).toBe(1);
  });
});

import { PUBLIC, read } from '../../e2e/support/http.js';
import type { Person } from '../../e2e/support/person.js';
import { median, medians, report } from '../figures.js';
import { Sinks } from '../sinks.js';
import { Stage } from '../stage.js';

export async function audienceSize(stage: Stage) {
  const sinks = await Sinks.start(200);
  const [small, large] = [
    await stage.personFollowedAt(sinks.inboxes(2000)),
    await stage.personFollowedAt(sinks.inboxes(20_000)),
  ];
  const { rate: smallRate } = await medians({ rate: () => stage.fanOutRate(small, sinks, 2000) }, 20);
  const smallPeak = stage.peakMemory()['delivery-worker'];
  const { rate: largeRate } = await medians({ rate: () => stage.fanOutRate(large, sinks, 20_000) }, 3);
  report('Fan-out to 20,000 followers', largeRate, '/s');
  report('Cost of a delivery, 20,000 against 2,000', smallRate / largeRate, '×', { atMost: 1.3 });
  report(
    "The delivery worker's peak memory, 20,000 against 2,000",
    stage.peakMemory()['delivery-worker'] / smallPeak,
    '×',
  );
  const times = await medians({
    small: () => timeToRead(small, small.document.followers),
    large: () => timeToRead(large, large.document.followers),
  });
  report('Cost of reading followers, 20,000 against 2,000', times.large / times.small, '×', { atMost: 1.3 });
}

/** The collection and its first three pages. */
async function timeToRead({ token }: Person, collection: string) {
  const times = [];
  for (let n = 0; n < 20; n++) {
    const start = performance.now();
    let { first: next } = await read(collection, token);
    for (let page = 0; page < 3; page++) ({ next } = await read(next, token));
    times.push(performance.now() - start);
  }
  return median(times);
}

/** Copies a received and a published Note under new ids, half the count each, with every row that goes with them. */
async function store(stage: Stage, person: Person, count: number) {
  const [sender] = stage.senders;
  const samples = [
    await person.gets(await sender.deliver(person, sender.composeNote(person))),
    await person.note('Hello', { to: PUBLIC }),
  ];
  await stage.database.query(
    `WITH copy AS (
      INSERT INTO activities (tenant_id, uri, digest, type, actor_uri, local_actor_id, is_public, body)
      SELECT tenant_id, uri || md5(n::text), sha256(digest || int8send(n)), type, actor_uri, local_actor_id, is_public, body
      FROM activities, generate_series(1, $2::bigint) AS n WHERE uri = ANY($1) RETURNING *
    ), object AS (
      INSERT INTO objects (tenant_id, uri, type, owner_uri, is_public, version, document)
      SELECT tenant_id, uri, 'Note', actor_uri, is_public, id, body FROM copy
    )
    INSERT INTO inbox_items (actor_id, identity, activity_id, is_listed)
    SELECT a.id, md5(copy.uri)::uuid, copy.id, true FROM copy, actors a WHERE a.uri = $3 AND local_actor_id IS NULL`,
    [samples.map(({ id }) => id), count / 2, person.id],
  );
  await stage.database.query('VACUUM ANALYZE');
  await stage.database.query('CHECKPOINT');
}

export async function storedSize(largeStage: Stage) {
  const sinks = await Sinks.start(200);
  const prepare = async (stage: Stage, count: number) => {
    const person = await stage.addPerson();
    await store(stage, person, count);
    await stage.addFollowers(person, sinks.inboxes(2000));
    return {
      'the inbox': async () => 1 / (await stage.inboxRate(person, 4000)),
      'a fan-out': async () => 1 / (await stage.fanOutRate(person, sinks, 2000)),
      'reading the inbox': () => timeToRead(person, person.inbox),
      'reading the outbox': () => timeToRead(person, person.document.outbox),
    };
  };
  const [small, large] = [await prepare(await Stage.start(), 100_000), await prepare(largeStage, 1_000_000)];
  for (const work of Object.keys(small)) {
    const costs = await medians({ small: small[work], large: large[work] });
    report(`Cost of ${work}, 1,000,000 against 100,000 stored`, costs.large / costs.small, '×', { atMost: 1.3 });
  }
}

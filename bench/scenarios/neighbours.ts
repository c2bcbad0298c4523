import { setTimeout as sleep } from 'node:timers/promises';
import { Peer } from '../../e2e/support/peer.js';
import type { Person } from '../../e2e/support/person.js';
import { median, percentile, report } from '../figures.js';
import { send, signedNotes } from '../load.js';
import { Sinks } from '../sinks.js';
import type { Stage } from '../stage.js';

const FOLLOWERS = 20_000;
const FLOOD_MS = 20_000;

export const noisyNeighbour = (stage: Stage) => neighbours(stage, { noisyOrigins: 200, quietOrigins: 1, everyMs: 100 });

/** The flood has more lanes than a worker has places, and the quiet tenant has an audience too. */
export const wideNeighbour = (stage: Stage) =>
  neighbours(stage, { noisyOrigins: 2000, quietOrigins: 25, everyMs: 500 });

async function neighbours(stage: Stage, { noisyOrigins, quietOrigins, everyMs }: Record<string, number>) {
  const sinks = await Sinks.start(noisyOrigins);
  const noisy = await stage.personFollowedAt(sinks.inboxes(FOLLOWERS));
  const quiet = await quietTenant(stage, quietOrigins);
  // Warmed up, like every other scenario.
  await Promise.all([stage.inboxRate(noisy, 3000), stage.fanOutRate(noisy, sinks, FOLLOWERS)]);
  for (const { person } of quiet) await person.note('Hello');
  // Signing the flood blocks this process, and with it the peers.
  await stage.bellows.idle();
  const flood = signedNotes(stage.senders, noisy, 40_000);

  let isOver = false;
  const [start, arrivalsBefore] = [Date.now(), sinks.arrivals];
  const flooding = send(flood, () => isOver).finally(() => (isOver = true));
  const fanningOut = (async () => {
    while (!isOver) await stage.fanOutRate(noisy, sinks, FOLLOWERS, async () => {});
  })();
  const probes = [];
  for (; Date.now() < start + FLOOD_MS && !isOver; await sleep(everyMs))
    probes.push(probe(quiet[probes.length % quiet.length], `Note ${probes.length}`));
  isOver = true;
  const [seconds, delivered] = [(Date.now() - start) / 1000, sinks.arrivals - arrivalsBefore];
  const [posted, received] = await Promise.all([Promise.all(probes), flooding, fanningOut]);
  const answers = posted.map(({ answeredMs }) => answeredMs);
  const delays = await Promise.all(posted.map(({ arrivedMs }) => arrivedMs()));

  report('The flood: activities received', received / seconds, '/s');
  report('The flood: deliveries', delivered / seconds, '/s');
  report("Another tenant's Note, from its POST to the 201, median", median(answers), 'ms');
  report(`The same, p99 of ${answers.length}`, percentile(answers, 0.99), 'ms');
  report('From its POST to its last arrival, median', median(delays), 'ms');
  report(`The same, p99 of ${delays.length}`, percentile(delays, 0.99), 'ms', { atMost: 1000 });
  await stage.bellows.idle(300);
}

interface Author {
  person: Person;
  peers: Peer[];
}

/** Ten people, each with a follower on that many servers of their own. */
async function quietTenant(stage: Stage, origins: number): Promise<Author[]> {
  const { host } = await stage.bellows.admin('/tenants', { host: `quiet.${stage.bellows.host}` });
  const authors = [];
  while (authors.length < 10) {
    const person = await stage.addPerson({ host });
    const peers = await Promise.all(Array.from({ length: origins }, () => Peer.start()));
    await Promise.all(peers.map((peer) => peer.addActor().follow(person)));
    authors.push({ person, peers });
  }
  return authors;
}

/** Peers note when each delivery came, so they are asked only once the flood is over. */
async function probe({ person, peers }: Author, content: string) {
  const sentAt = Date.now();
  await person.submit({ type: 'Note', content });
  const arrivedMs = async () => {
    const arrivals = peers.map((peer) => peer.receives(content, ({ object }) => object.content === content));
    return Math.max(...(await Promise.all(arrivals)).map(({ at }) => at - sentAt));
  };
  return { answeredMs: Date.now() - sentAt, arrivedMs };
}

import { setTimeout as sleep } from 'node:timers/promises';
import { WorkTree } from '../../e2e/support/git.js';
import { Peer } from '../../e2e/support/peer.js';
import { until } from '../../e2e/support/scratch.js';
import { median, medians, percentile, report } from '../figures.js';
import { send, signedNotes } from '../load.js';
import { Sinks } from '../sinks.js';
import type { Stage } from '../stage.js';

export async function pushLatency(stage: Stage) {
  const [owner, peer, tree] = await Promise.all([stage.addPerson(), Peer.start(), WorkTree.init()]);
  const repository = await owner.createRepository();
  await peer.addActor().follow(repository);
  const delays = [];
  for (let n = 0; n < 200; n++) {
    const hash = await tree.commit(`Commit ${n}`);
    await tree.git('push', owner.remote(repository), 'main');
    const returnedAt = Date.now();
    delays.push((await peer.receives('the Push', ({ hashAfter }) => hashAfter === hash)).at - returnedAt);
  }
  report('From git push returning to the Push at a follower, median', median(delays), 'ms');
  report('The same, p99 of 200', percentile(delays, 0.99), 'ms', { atMost: 250 });
}

export async function hangingPeers(stage: Stage) {
  const healthy = await Sinks.start(200);
  const inboxes = healthy.inboxes(2000);
  const settle = () =>
    until(
      'the healthy lanes',
      async () =>
        (
          await stage.database.query(`SELECT FROM deliveries WHERE state = 'pending' AND origin = ANY($1) LIMIT 1`, [
            healthy.origins,
          ])
        ).rowCount === 0,
    );
  // New hanging peers each time, so that no breaker has learnt of them.
  const rate = async (hanging: number) =>
    stage.fanOutRate(
      await stage.personFollowedAt([...(await Sinks.start(hanging, true)).inboxes(hanging), ...inboxes]),
      healthy,
      2000,
      settle,
    );
  const rates = await medians({ without: () => rate(0), with: () => rate(50) }, 7);
  report('Time to reach 2,000 healthy inboxes, with 50 hanging peers', rates.without / rates.with, '×', {
    atMost: 1.2,
  });
}

export async function noisyNeighbour(stage: Stage) {
  const sinks = await Sinks.start(200);
  const noisy = await stage.personFollowedAt(sinks.inboxes(20_000));
  const { host } = await stage.bellows.admin('/tenants', { host: `quiet.${stage.bellows.host}` });
  const quiet = [];
  for (let n = 0; n < 10; n++) {
    const [person, peer] = await Promise.all([stage.addPerson({ host }), Peer.start()]);
    await peer.addActor().follow(person);
    quiet.push({ person, peer });
  }
  // Warmed up, like every other scenario.
  await Promise.all([stage.inboxRate(noisy, 3000), stage.fanOutRate(noisy, sinks, 20_000)]);
  for (const { person } of quiet) await person.note('Hello');
  // Signing the flood blocks this process, and with it the peers.
  await stage.bellows.idle();
  const flood = signedNotes(stage.senders, noisy, 40_000);

  let isOver = false;
  const flooding = send(flood, () => isOver).then(() => (isOver = true));
  const fanningOut = (async () => {
    while (!isOver) await stage.fanOutRate(noisy, sinks, 20_000, async () => {});
  })();
  const probes = [];
  for (const end = Date.now() + 20_000; Date.now() < end && !isOver; await sleep(100)) {
    const [sentAt, content, { person, peer }] = [Date.now(), `${probes.length}`, quiet[probes.length % quiet.length]];
    const arrival = () => peer.receives('the Note', ({ object }) => object.content === content);
    probes.push(person.submit({ type: 'Note', content }).then(async () => (await arrival()).at - sentAt));
  }
  isOver = true;
  const [delays] = await Promise.all([Promise.all(probes), flooding, fanningOut]);
  report("Another tenant's Note, from its POST to arrival, median", median(delays), 'ms');
  report(`The same, p99 of ${delays.length}`, percentile(delays, 0.99), 'ms', { atMost: 1000 });
  await stage.bellows.idle(300);
}

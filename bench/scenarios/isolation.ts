import { WorkTree } from '../../e2e/support/git.js';
import { Peer } from '../../e2e/support/peer.js';
import { median, medians, percentile, report } from '../figures.js';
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
  // New hanging peers each time, so that no breaker has learnt of them. They answer at the end, or their retries would fall in later turns.
  const rate = async (count: number) => {
    const hanging = await Sinks.start(count, true);
    const person = await stage.personFollowedAt([...hanging.inboxes(count), ...inboxes]);
    return stage.fanOutRate(person, healthy, 2000, () => (hanging.stopHanging(), stage.bellows.idle()));
  };
  const rates = await medians({ without: () => rate(0), with: () => rate(50) }, 15, 3);
  report('Time to reach 2,000 healthy inboxes, with 50 hanging peers', rates.without / rates.with, '×', {
    atMost: 1.2,
  });
}

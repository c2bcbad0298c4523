import { medians, report } from '../figures.js';
import { Sinks } from '../sinks.js';
import type { Stage } from '../stage.js';

function compare({ bellows, fedify, bare }: Record<string, number>, atLeast: number) {
  report('Bellows', bellows, '/s');
  report('Fedify', fedify, '/s');
  report('Bare baseline', bare, '/s');
  report('Bellows against Fedify', bellows / fedify, '×', { atLeast });
  report('Bellows against the bare baseline', bellows / bare, '×');
}

/** Apart from the comparison, so that what the services do while they idle is not counted. */
async function reportCpuPerItem(stage: Stage, count: number, work: () => Promise<unknown>) {
  const [before, runs] = [stage.cpuSeconds(), 3];
  for (let run = 0; run < runs; run++) await work();
  for (const [name, after] of Object.entries(stage.cpuSeconds()))
    report(`CPU time for one item: ${name}`, ((after - before[name]) * 1e6) / (runs * count), 'µs');
}

export async function inbox(stage: Stage) {
  const [person, fedify, bare] = await Promise.all([
    stage.addPerson(),
    stage.startRival('fedify'),
    stage.startRival('bare'),
  ]);
  // Fedify gets fewer, for about the same time under load.
  compare(
    await medians({
      bellows: () => stage.inboxRate(person, 6000),
      fedify: () => fedify.inboxRate(600),
      bare: () => bare.inboxRate(6000),
    }),
    6,
  );
  await reportCpuPerItem(stage, 6000, () => stage.inboxRate(person, 6000));
}

export async function fanOut(stage: Stage) {
  const [sinks, fedify, bare] = await Promise.all([
    Sinks.start(200),
    stage.startRival('fedify'),
    stage.startRival('bare'),
  ]);
  const person = await stage.personFollowedAt(sinks.inboxes(2000));
  const contestants = {
    bellows: () => stage.fanOutRate(person, sinks, 2000),
    fedify: () => fedify.fanOutRate(sinks, 2000),
    bare: () => bare.fanOutRate(sinks, 2000),
  };
  compare(await medians(contestants, 9, 4), 3);
  await reportCpuPerItem(stage, 2000, contestants.bellows);
}

export async function replicas(stage: Stage) {
  const { bellows } = stage;
  await Promise.all([
    bellows.startService('inbox-worker', 'inbox-worker 2'),
    bellows.startService('delivery-worker', 'delivery-worker 2'),
  ]);
  const sinks = await Sinks.start(200);
  const person = await stage.personFollowedAt(sinks.inboxes(2000));
  const before = stage.cpuSeconds();
  const rates = await medians(
    { inbox: () => stage.inboxRate(person, 6000), fanOut: () => stage.fanOutRate(person, sinks, 2000) },
    3,
  );
  const after = stage.cpuSeconds();
  report('Inbox', rates.inbox, '/s');
  report('Fan-out', rates.fanOut, '/s');
  for (const service of ['inbox-worker', 'delivery-worker']) {
    const used = [service, `${service} 2`].map((name) => after[name] - before[name]);
    report(`The less busy ${service}'s share of their CPU time`, (100 * Math.min(...used)) / (used[0] + used[1]), '%');
  }
  report('Deliveries repeated', sinks.arrivals - 4 * 2000, '', { atMost: 0 });
}

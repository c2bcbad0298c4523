import os from 'node:os';
import { hasRedis } from '../e2e/support/infrastructure.js';
import { runCleanups } from '../e2e/support/scratch.js';
import { signingMilliseconds } from './cpu.js';
import { report } from './figures.js';
import { hostileInput, hostileTraffic } from './scenarios/hostile.js';
import { hangingPeers, pushLatency } from './scenarios/isolation.js';
import { noisyNeighbour, wideNeighbour } from './scenarios/neighbours.js';
import { fanOut, inbox, replicas } from './scenarios/rates.js';
import { sealedContent } from './scenarios/sealed.js';
import { audienceSize, storedSize } from './scenarios/size.js';
import { Stage } from './stage.js';

const SCENARIOS = {
  inbox,
  fanOut,
  pushLatency,
  hangingPeers,
  noisyNeighbour,
  wideNeighbour,
  audienceSize,
  storedSize,
  replicas,
  sealedContent,
  hostileInput,
  hostileTraffic,
};

const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(SCENARIOS);
if (!hasRedis() || !chosen.every((name) => name in SCENARIOS)) {
  console.error(
    `Usage: npm run bench -- [${Object.keys(SCENARIOS).join(' ')}]\nIt needs Linux, and redis-server on the PATH.`,
  );
  process.exit(2);
}
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => runCleanups().then(() => process.exit(1)));

console.log(
  `${os.availableParallelism()} cores of ${os.cpus()[0].model}, ${Math.round(os.totalmem() / 2 ** 30)} GiB, Node ${process.versions.node}`,
);
report('One RSA signature', signingMilliseconds(), 'ms');
const peaks: Record<string, number> = {};
for (const name of chosen) {
  console.log(name);
  try {
    const stage = await Stage.start();
    await SCENARIOS[name](stage);
    // That one reports its own.
    if (name === 'hostileTraffic') continue;
    for (const [service, peak] of Object.entries(stage.peakMemory()))
      peaks[service] = Math.max(peaks[service] ?? 0, peak);
  } finally {
    await runCleanups();
  }
}
console.log('peak resident memory');
for (const [service, peak] of Object.entries(peaks)) report(service, peak, 'MB', { atMost: 300 });
process.exit();

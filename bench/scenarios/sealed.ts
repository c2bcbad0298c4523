import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { bellows } from '../../e2e/support/processes.js';
import { scratchFolder } from '../../e2e/support/scratch.js';
import { report } from '../figures.js';
import type { Stage } from '../stage.js';

const MIB = 1024;

const digestOf = (file: string) =>
  pipeline(fs.createReadStream(file), createHash('sha256'), async (hash) =>
    Buffer.concat(await Array.fromAsync(hash)).toString('hex'),
  );

export async function sealedContent(stage: Stage) {
  const [{ token }, folder] = [await stage.addPerson(), scratchFolder()];
  await pipeline(
    fs.createReadStream('/dev/urandom', { end: MIB * 2 ** 20 - 1 }),
    fs.createWriteStream(`${folder}/original`),
  );
  const measure = async (verb: string, ...args: string[]) => {
    const [program, start] = [
      bellows(['cas', verb, ...args], { BELLOWS_URL: stage.bellows.origin, BELLOWS_TOKEN: token }).start(),
      performance.now(),
    ];
    let peak = 0;
    for (; program.isRunning; await sleep(20)) peak = program.peakMegabytes() || peak;
    if ((await program.exitCode()) !== 0) throw new Error(program.output);
    report(`bellows cas ${verb} of 1 GiB`, MIB / ((performance.now() - start) / 1000), 'MiB/s');
    report('Its peak resident memory', peak, 'MB', { atMost: 200 });
    return program.output.trim();
  };
  await measure('get', await measure('put', `${folder}/original`), '--output', `${folder}/copy`);
  if ((await digestOf(`${folder}/copy`)) !== (await digestOf(`${folder}/original`)))
    throw new Error('The copy differs.');
}

import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { WorkTree } from '../../e2e/support/git.js';
import { expectStatus, read } from '../../e2e/support/http.js';
import { Peer } from '../../e2e/support/peer.js';
import { runToEnd } from '../../e2e/support/processes.js';
import { scratchFolder } from '../../e2e/support/scratch.js';
import { median, medians, report } from '../figures.js';
import type { Stage } from '../stage.js';

const HEAP_MB = 256;
/** Halfway, as a ratio, between the 10 of linear time and the 100 of quadratic. Caches and garbage take some linear work well past 10. */
const LINEAR = { atMost: 30 };
const POD_LIMIT = { atMost: 512 };

async function millisecondsOf(work: () => Promise<unknown>) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

function reportGrowth(kind: string, costs: { form: string; small: number; large: number }[]) {
  const [steepest] = costs.toSorted((a, b) => b.large / b.small - a.large / a.small);
  const [slowest] = costs.toSorted((a, b) => b.large - a.large);
  report(
    `${kind}, tenfold: median of ${costs.length} forms`,
    median(costs.map(({ small, large }) => large / small)),
    '×',
  );
  report(`  steepest: ${steepest.form.slice(0, 40)}`, steepest.large / steepest.small, '×', LINEAR);
  report(`  slowest: ${slowest.form.slice(0, 40)}`, slowest.large, 'ms');
}

export async function hostileInput(stage: Stage) {
  const command = [process.execPath, `--max-old-space-size=${HEAP_MB}`, 'bench/hostile-forms.js', scratchFolder()];
  const { code, output } = await runToEnd(command);
  if (code !== 0) throw new Error(`The forms did not fit in a heap of ${HEAP_MB} MB, or failed:\n${output}`);
  const costs = output
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  for (const [kind, own] of Map.groupBy(costs, ({ kind }) => kind)) reportGrowth(kind, own);

  const owner = await stage.addPerson();
  const { ticketsTrackedBy: target } = await owner.createRepository();
  const object = { type: 'Ticket', summary: 'Letters', content: 'a b zz '.repeat(5000) };
  for (let count = 0; count < 20; count++) await owner.request({ type: 'Offer', target, object });
  await stage.bellows.idle();
  const queries = {
    dashes: (words: number) => `${'- '.repeat(words)}a`,
    exclusions: (words: number) => `b ${'-q '.repeat(words - 1)}`,
    alternatives: (words: number) => 'b or '.repeat(words / 2),
    'a long phrase': (words: number) => `"${'a b zz '.repeat(words / 3)}"`,
  };
  const search = (text: string) => () =>
    millisecondsOf(() => expectStatus(200, `${stage.bellows.origin}/search?page=1&q=${encodeURIComponent(text)}`));
  const times = [];
  for (const [form, make] of Object.entries(queries))
    times.push({ form, ...(await medians({ small: search(make(10)), large: search(make(100)) })) });
  reportGrowth('Search queries', times);
}

/** Whose working folder is in this one. */
function gitProcessesIn(folder: string) {
  return fs.globSync('/proc/[0-9]*').flatMap((process) => {
    try {
      const status = fs.readFileSync(`${process}/status`, 'utf8');
      const isThere = /^Name:\s+git/.test(status) && fs.readlinkSync(`${process}/cwd`).startsWith(folder);
      return isThere ? [Number(/VmRSS:\s+(\d+)/.exec(status)?.[1] ?? 0) / 1000] : [];
    } catch {
      return [];
    }
  });
}

export async function hostileTraffic(stage: Stage) {
  const [owner, peer] = [await stage.addPerson(), await Peer.start()];
  const [repository, stranger] = [await owner.createRepository(), peer.addActor()];
  const tracker = await read(repository.ticketsTrackedBy);
  const viewOfCommentsLike = async (content: string, count: number) => {
    const { result } = await owner.request({
      type: 'Offer',
      target: tracker.id,
      object: { type: 'Ticket', summary: 'A' },
    });
    for (let n = 0; n < count; n++)
      await stranger.answerTo(
        await stranger.deliver(tracker, stranger.composeNote(tracker, content, { inReplyTo: result })),
      );
    const view = () => millisecondsOf(() => expectStatus(200, result, { headers: { accept: 'text/html' } }));
    return (await medians({ view })).view;
  };
  report('A view of a ticket with 1 MB of unclosed <b>', await viewOfCommentsLike('<b>'.repeat(333_000), 1), 'ms');
  report(
    'The same with 20 comments of 1 MB of valid tags',
    await viewOfCommentsLike('<b>a</b>'.repeat(125_000), 20),
    'ms',
  );

  const unknown = peer.addActor();
  peer.documents.set(new URL(unknown.id).pathname, (response) => response.writeHead(503).end());
  for (let n = 0; n < 200; n++) await unknown.post(owner.inbox, unknown.composeNote(owner, 'x'.repeat(1_000_000)));
  const { rows } = await stage.database.query('SELECT sum(length(body)) AS bytes FROM inbox_messages');
  report('Kept of 200 posts of 1 MB whose key server fails', rows[0].bytes / 2 ** 20, 'MiB', { atMost: 64 });

  const tree = await WorkTree.init();
  await tree.commit('Large', { large: randomBytes(30_000_000).toString('base64') });
  await tree.git('push', owner.remote(repository), 'main');
  const clone = async () => {
    const { code, output } = await runToEnd([
      'git',
      'clone',
      '--bare',
      '--quiet',
      repository.cloneUri[0],
      scratchFolder(),
    ]);
    if (code !== 0) throw new Error(output);
  };
  let [processes, megabytes, isDone] = [0, 0, false];
  const clones = Promise.all(Array.from({ length: 30 }, clone)).finally(() => (isDone = true));
  for (; !isDone; await sleep(50)) {
    const sizes = gitProcessesIn(String(stage.bellows.env.BELLOWS_DATA_DIR));
    processes = Math.max(processes, sizes.length);
    megabytes = Math.max(
      megabytes,
      sizes.reduce((a, b) => a + b, 0),
    );
  }
  await clones;
  report('30 clones at once: the most git processes', processes, '', { atLeast: 1, atMost: 12 });
  report('Their resident memory, added up', megabytes, 'MB');
  for (const [service, peak] of Object.entries(stage.peakMemory()))
    report(`Peak resident memory of ${service}`, peak, 'MB', POD_LIMIT);
}

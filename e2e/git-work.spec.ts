import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import { gzipSync } from 'node:zlib';
import { branchOf, formatPatches, mergeRequest, openMergeRequest, patchSet, startProject } from './support/forge.js';
import { WorkTree } from './support/git.js';
import { startGitServer } from './support/git-server.js';
import { items, read, request } from './support/http.js';
import { Instance } from './support/instance.js';
import type { Person } from './support/person.js';
import { atEnd, freePort, until } from './support/scratch.js';
import { addSshKey } from './support/ssh.js';

type Project = Awaited<ReturnType<typeof startProject>>;

const BUSY = /busy with other git work\. Try again in 10 s/;
const UPLOAD = { 'content-type': 'application/x-git-upload-pack-request' };

let bellows: Instance, owner: Person, neighbour: Person, ours: Project, theirs: Project, metricsPort: number;
let key: Awaited<ReturnType<typeof addSshKey>>, address: string, sshAddress: string;

beforeAll(async () => {
  // Two slots of each kind, of which a tenant gets one.
  bellows = await Instance.configure({
    BELLOWS_GIT_CONCURRENCY: 2,
    BELLOWS_GIT_QUEUE: 2,
    BELLOWS_GIT_QUEUE_TIMEOUT: '5s',
    BELLOWS_GIT_IDLE_TIMEOUT: '1500ms',
    BELLOWS_STORAGE_TIMEOUT: '2s',
  });
  await Promise.all(
    (['api-gateway', 'inbox-worker', 'delivery-worker'] as const).map((name) => bellows.startService(name)),
  );
  bellows.env.BELLOWS_METRICS_PORT = metricsPort = await freePort();
  await bellows.startService('git-hook-service');
  const { host } = await bellows.admin('/tenants', { host: `127.0.0.1:${bellows.env.PORT}` });
  [owner, neighbour] = await Promise.all([bellows.addPerson('owner'), bellows.addPerson('neighbour', { host })]);
  [ours, theirs, key] = await Promise.all([startProject(owner), startProject(neighbour), addSshKey(owner)]);
  [address, sshAddress] = ours.repository.cloneUri;
  ours.tree.env = key.env;
  await bellows.idle();
});

async function workOf(kind: string, state: string) {
  const { text } = await request(`http://localhost:${metricsPort}/metrics`);
  return Number(new RegExp(`^bellows_git_work{kind="${kind}",state="${state}"} (\\d+)`, 'm').exec(text)![1]);
}

const untilThereAre = (count: number, state: string, kind = 'clone') =>
  until(`${count} of the kind ${kind} to be ${state}`, async () => (await workOf(kind, state)) === count);

/** The command lines of the processes that work in a repository. */
function processesIn(repository) {
  return fs.globSync('/proc/[0-9]*').flatMap((folder) => {
    try {
      const isThere = fs.readlinkSync(`${folder}/cwd`).endsWith(`${repository.id.split('/').at(-1)}.git`);
      return isThere ? [fs.readFileSync(`${folder}/cmdline`, 'utf8')] : [];
    } catch {
      return [];
    }
  });
}

function open(url: string, headers: Record<string, string> = UPLOAD) {
  const { host } = new URL(url);
  const call = http.request(url, {
    method: 'POST',
    hostname: '127.0.0.1',
    agent: false,
    headers: { host, ...headers },
  });
  atEnd(() => call.destroy());
  return call.on('error', () => undefined);
}

/** A fetch that goes on saying what it wants: this many lines, ten times a second. */
function slowFetch(lines = 100) {
  const call = open(`${address}/git-upload-pack`);
  const say = () => call.write(`0032want ${ours.first}\n`.repeat(lines));
  const timer = setInterval(say, lines > 1 ? 100 : 300);
  say();
  return Object.assign(
    call.on('close', () => clearInterval(timer)),
    {
      async finish() {
        clearInterval(timer);
        const [response] = await once(call.end('00000009done\n'), 'response');
        return Buffer.concat(await response.toArray()).toString('latin1');
      },
    },
  );
}

const pageOf = (document) => request(document.id, { headers: { accept: 'text/html' } });

describe('with a tenant whose clones fill its slots', () => {
  let holder: ReturnType<typeof slowFetch>;

  beforeEach(async () => {
    holder = slowFetch();
    await untilThereAre(1, 'running');
  });

  afterEach(async () => {
    holder.destroy();
    await untilThereAre(0, 'running');
  });

  test('another tenant clones, and its own pushes and pages go on', async () => {
    expect((await WorkTree.clone(theirs.repository.cloneUri[0])).read('README.md').toString()).toBe('Hello\n');
    const hash = await ours.tree.commit('Meanwhile');
    await ours.tree.git('push', 'origin', 'main');
    await owner.receives('the Push', ({ hashAfter }) => hashAfter === hash);
    expect((await pageOf(ours.repository)).text).toMatch(/Hello[^]*Meanwhile/);
    expect(await holder.finish()).toContain('PACK');
  });

  test('past the queue, git shows why over HTTP and SSH, and those who leave make room', async () => {
    const overSsh = key.run('git@localhost', new URL(sshAddress).port, [
      `git-upload-pack '${new URL(sshAddress).pathname}'`,
    ]);
    overSsh.catch(() => undefined);
    const overHttp = slowFetch();
    await untilThereAre(2, 'waiting');
    const [refusal] = await Promise.all([
      request(`${address}/info/refs?service=git-upload-pack`),
      expect(WorkTree.clone(address)).rejects.toThrow(BUSY),
      expect(ours.tree.git('ls-remote', sshAddress)).rejects.toThrow(BUSY),
    ]);
    expect(refusal).toMatchObject({ status: 503, headers: { 'retry-after': '10' }, json: { code: 'busy' } });

    overSsh.child.kill();
    overHttp.destroy();
    await untilThereAre(0, 'waiting');
    const clone = WorkTree.clone(address);
    await untilThereAre(1, 'waiting');
    await holder.finish();
    expect((await clone).read('README.md').toString()).toBe('Hello\n');
  });

  test('a wait ends at its own deadline, and neither it nor the slow transfer is taken for a frozen service', async () => {
    await Promise.all(
      [address, sshAddress].map((url) => expect(ours.tree.git('ls-remote', url)).rejects.toThrow(BUSY)),
    );
    expect(await holder.finish()).toContain('PACK');
  });
});

test.each([
  ['clone', 'git-upload-pack', ['clone', '-c', 'protocol.version=0', 'URL', 'copy-0']],
  ['clone', 'git-upload-pack', ['clone', 'URL', 'copy-2']],
  ['push', 'git-receive-pack', ['push', 'URL', 'main']],
])('git also shows why if a %s is turned away after its first request: %s %j', async (kind, service, args) => {
  const headers = { 'content-type': `application/x-${service}-request`, authorization: `Bearer ${owner.token}` };
  const line = kind === 'push' ? `${ours.first} ${ours.first} refs/heads/main\n` : `want ${ours.first}\n`;
  const lines = ((line.length + 4).toString(16).padStart(4, '0') + line).repeat(100);
  const calls = [1, 2, 3].map(() => open(`${address}/${service}`, headers));
  // It lets git's first request through, and fills the queue before it passes on the second.
  let timer;
  const proxy = http.createServer(async (incoming, outgoing) => {
    if (incoming.method === 'POST' && !timer) {
      timer = setInterval(() => calls.forEach((call) => call.write(lines)), 100);
      await untilThereAre(2, 'waiting', kind);
    }
    const options = {
      method: incoming.method,
      hostname: '127.0.0.1',
      headers: { ...incoming.headers, host: bellows.host, authorization: headers.authorization },
    };
    incoming.pipe(
      http.request(bellows.origin + incoming.url, options, (answer) =>
        answer.pipe(outgoing.writeHead(answer.statusCode!, answer.headers)),
      ),
    );
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${(proxy.address() as { port: number }).port}${new URL(address).pathname}`;
  const tree = await WorkTree.clone(address);
  await tree.commit('Large', { noise: randomBytes(3_000_000) });
  try {
    await expect(tree.git(...args.map((each) => (each === 'URL' ? url : each)))).rejects.toThrow(BUSY);
  } finally {
    clearInterval(timer);
    proxy.close().closeAllConnections();
    calls.forEach((call) => call.destroy());
    await untilThereAre(0, 'running', kind);
  }
});

test('a client that only drips gives its slot to one that waits', async () => {
  slowFetch(1);
  await untilThereAre(1, 'running');
  expect((await WorkTree.clone(address)).read('README.md').toString()).toBe('Hello\n');
});

test('git and its children end when their client leaves, or reads nothing while another waits', async () => {
  const { repository, first } = await startProject(owner, {}, { noise: randomBytes(25_000_000) });
  await bellows.idle();
  for (const isLeaving of [true, false]) {
    const call = open(`${repository.cloneUri[0]}/git-upload-pack`).end(`0032want ${first}\n00000009done\n`);
    await once(call, 'response');
    await until('git to pack', () => processesIn(repository).some((line) => line.includes('pack-objects')));
    if (isLeaving) call.destroy();
    else await WorkTree.clone(address);
    await until('git to end', () => processesIn(repository).length === 0, 10);
  }
});

test('a page that shows only the start of a long diff gives its slot back', async () => {
  const tree = await WorkTree.clone(owner.remote(ours.repository));
  await tree.commit('Long', { long: `${'x'.repeat(99)}\n`.repeat(300_000) });
  await tree.git('push', 'origin', 'main:long');
  const ticket = await openMergeRequest(owner, ours.repository, { origin: branchOf(ours.repository, 'long') });
  expect((await pageOf(ticket)).text).toContain('Read the whole diff');
  // Sooner than a silent client would be cut off.
  await until('the slot', async () => (await workOf('diff', 'running')) === 0, 10);
});

test('a request that inflates without end is refused', async () => {
  const { text } = await request(`${address}/git-upload-pack`, {
    headers: { ...UPLOAD, 'content-encoding': 'gzip' },
    body: gzipSync(`0032want ${ours.first}\n`.repeat(700_000)),
  });
  expect(text).toMatch(/ERR It is larger than/);
});

test("forks from a server that hangs hold up neither other forks nor the tenant's merge requests", async () => {
  const server = await startGitServer();
  const origin = server.serve(ours.tree);
  const held: http.ServerResponse[] = [];
  server.intercept = ({ url }, response) => url!.includes('info/refs') && held.push(response);
  const fork = (from: string) => ({ type: 'Create', object: { type: 'Repository', name: 'fork', origin: from } });
  const creates = await Promise.all([1, 2, 3, 4, 5].map(() => owner.post(fork(origin))));
  await untilThereAre(2, 'waiting', 'fetch');
  expect(await workOf('fetch', 'running')).toBe(2);

  const tree = await WorkTree.clone(address);
  await tree.commit('Mend', { 'mend.txt': 'Mended\n' });
  const offer = mergeRequest(ours.repository, { object: patchSet(await formatPatches(tree, '-1')) });
  await Promise.all([owner.request(fork(ours.repository.id)), owner.request(offer)]);

  server.intercept = () => false;
  for (const response of held) response.writeHead(503).end();
  for (const create of creates) expect(await owner.answerTo(create)).toMatchObject({ type: 'Accept' });
});

test('with the hook service frozen, all that needs it says so, and works again once it thaws', async () => {
  const tree = await WorkTree.clone(address);
  await tree.commit('Proposed', { 'proposed.txt': 'Proposed\n' });
  const ticket = await openMergeRequest(owner, ours.repository, { object: patchSet(await formatPatches(tree, '-1')) });
  const documents = [
    ours.repository.readme,
    ours.repository.commits,
    (await read(ours.repository.commits)).orderedItems[0].id,
    (await read(ticket.attachment.object)).orderedItems[0],
    ticket.attachment.mrDiff.href,
  ];
  const hash = await ours.tree.commit('After the frost');
  const { pid } = bellows.programs.get('git-hook-service')!;
  const underWay = slowFetch();
  await untilThereAre(1, 'running');

  process.kill(pid, 'SIGSTOP');
  try {
    const [page, ticketPage, answers, [cutOff]] = await Promise.all([
      pageOf(ours.repository),
      pageOf(ticket),
      Promise.all(documents.map((id) => request(id))),
      once(underWay, 'response'),
      expect(ours.tree.git('push', 'origin', 'main')).rejects.toThrow(/unavailable/),
      expect(ours.tree.git('ls-remote', sshAddress)).rejects.toThrow(/unavailable/),
    ]);
    expect([page.status, ticketPage.status, cutOff.statusCode]).toEqual([200, 200, 503]);
    expect(page.text).toMatch(/The README is unavailable[^]*The commits are unavailable[^]*Branches[^]*main/);
    for (const answer of answers) expect(answer).toMatchObject({ status: 503, headers: { 'retry-after': '5' } });
  } finally {
    process.kill(pid, 'SIGCONT');
    underWay.destroy();
  }

  await ours.tree.git('push', sshAddress, 'main');
  await bellows.idle();
  expect((await items(ours.repository.outbox)).filter(({ hashAfter }) => hashAfter === hash)).toHaveLength(1);
  expect(await (await WorkTree.clone(address)).git('rev-parse', 'HEAD')).toBe(hash);
  for (const id of documents) expect((await request(id)).status).toBe(200);
  expect((await pageOf(ours.repository)).text).toMatch(/Hello[^]*After the frost/);
});

// Starts two instances, has a person on one follow a repository on the other, and pushes to it.
import { execFile, spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import os from 'node:os';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

const scratch = fs.mkdtempSync(path.join(os.tmpdir(), 'bellows-demo-'));
const servers = [];

async function until(what, probe) {
  for (const deadline = Date.now() + 120_000; Date.now() < deadline; await sleep(25)) {
    const value = await probe();
    if (value) return value;
  }
  throw new Error(`Gave up waiting for ${what}.`);
}

async function call(url, token, body) {
  const headers = { authorization: `Bearer ${token}`, 'content-type': 'application/json' };
  const response = await fetch(url, { method: body ? 'POST' : 'GET', headers, body: JSON.stringify(body) });
  if (!response.ok) throw new Error(`${url}: ${await response.text()}`);
  return response.json();
}

async function freePort() {
  const listener = net.createServer().listen(0, '127.0.0.1');
  await once(listener, 'listening');
  const { port } = listener.address();
  await once(listener.close(), 'close');
  return port;
}

/** An instance with one person on it. None of the caller's own settings reach it. */
async function startInstance(username) {
  const [port, adminToken] = [await freePort(), randomUUID()];
  const env = {
    PATH: process.env.PATH,
    PORT: port,
    BELLOWS_DATA_DIR: path.join(scratch, username),
    BELLOWS_ADMIN_TOKEN: adminToken,
  };
  const server = spawn(process.execPath, [fileURLToPath(new URL('../bin/bellows.js', import.meta.url)), 'start'], {
    env,
    stdio: ['ignore', 'ignore', 'inherit'],
  });
  servers.push({ server, ended: once(server, 'exit') });
  const origin = `http://localhost:${port}`;
  await until(origin, () => {
    if (server.exitCode !== null) throw new Error('An instance did not start.');
    return fetch(`${origin}/readyz`).then(
      ({ ok }) => ok,
      () => false,
    );
  });
  const admin = (route, body) => call(`${origin}/admin/v1${route}`, adminToken, body);
  const { id, token } = await admin(`/tenants/localhost:${port}/people`, { username });
  const { inbox, outbox } = await call(id, token);
  const receives = (what, matches) =>
    until(what, async () => (await call(`${inbox}?page=first`, token)).orderedItems.find(matches));
  const request = async (activity) => {
    const posted = await call(outbox, token, activity);
    const answer = await receives(`an answer to ${activity.type}`, ({ object }) => object === posted.id);
    if (answer.type === 'Reject') throw new Error(answer.summary);
    return answer;
  };
  const remote = ({ pushUri }) => Object.assign(new URL([pushUri].flat()[0]), { username, password: token }).href;
  return { origin, token, admin, receives, request, remote };
}

function git(...args) {
  const identity = ['-c', 'user.name=Owner', '-c', 'user.email=owner@example.org'];
  const env = { PATH: process.env.PATH, GIT_CONFIG_GLOBAL: '/dev/null', GIT_CONFIG_NOSYSTEM: '1' };
  return promisify(execFile)('git', [...identity, ...args], { cwd: path.join(scratch, 'widget'), env });
}

async function demonstrate() {
  console.log('Starting two instances, each with its own PostgreSQL…');
  const [owner, follower] = await Promise.all([startInstance('owner'), startInstance('follower')]);

  const { result } = await owner.request({ type: 'Create', object: { type: 'Repository', name: 'widget' } });
  const repository = await call(result, owner.token);
  console.log(`1. owner, on ${owner.origin}, created ${repository.id}`);

  await follower.request({ type: 'Follow', object: repository.id });
  console.log(`2. follower, on ${follower.origin}, follows it`);

  fs.mkdirSync(path.join(scratch, 'widget'));
  fs.writeFileSync(path.join(scratch, 'widget/README.md'), '# Widget\n');
  await git('init', '--initial-branch=main');
  await git('add', '.');
  await git('commit', '--message=Add a README');
  await git('push', owner.remote(repository), 'main');
  console.log(`3. owner ran: git push ${[repository.pushUri].flat()[0]} main`);

  const push = await follower.receives('the Push', ({ type }) => type === 'Push');
  const { events } = await follower.admin(`/activities?id=${encodeURIComponent(push.id)}`);
  const { party } = events.find(({ outcome }) => outcome === 'verified');
  console.log(`4. The Push is in follower's inbox, its signature verified as that of ${party}\n`);
  console.log(JSON.stringify(push, null, 2));
}

async function cleanUp() {
  for (const { server } of servers) server.kill();
  await Promise.all(servers.map(({ ended }) => ended));
  fs.rmSync(scratch, { recursive: true, force: true });
}

for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => cleanUp().then(() => process.exit(1)));
await demonstrate().finally(cleanUp);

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
export async function startInstance(username) {
  const [port, adminToken] = [await freePort(), randomUUID()];
  const env = {
    PATH: process.env.PATH,
    PORT: port,
    BELLOWS_DATA_DIR: path.join(scratch, username),
    BELLOWS_ADMIN_TOKEN: adminToken,
  };
  const server = spawn(process.execPath, [fileURLToPath(new URL('../../bin/bellows.js', import.meta.url)), 'start'], {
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
  const newest = async () => (await call(`${inbox}?page=first`, token)).orderedItems;
  const receives = (what, matches) => until(what, async () => (await newest()).find(matches));
  const request = async (activity) => {
    const posted = await call(outbox, token, activity);
    const answer = await receives(`an answer to ${activity.type}`, ({ object }) => object === posted.id);
    if (answer.type === 'Reject') throw new Error(answer.summary);
    return answer;
  };
  const remote = ({ pushUri }) => Object.assign(new URL([pushUri].flat()[0]), { username, password: token }).href;
  return { origin, read: (address) => call(address, token), admin, inbox: newest, receives, request, remote };
}

/** A working copy, driven with the stock git client. */
export function workingCopy(name) {
  const cwd = fs.mkdtempSync(path.join(scratch, 'tree-'));
  const identity = ['-c', `user.name=${name}`, '-c', `user.email=${name}@example.org`];
  const env = { PATH: process.env.PATH, GIT_CONFIG_GLOBAL: '/dev/null', GIT_CONFIG_NOSYSTEM: '1' };
  const git = async (...args) => (await promisify(execFile)('git', [...identity, ...args], { cwd, env })).stdout.trim();
  const commit = async (message, readme) => {
    fs.writeFileSync(path.join(cwd, 'README.md'), readme);
    await git('add', '.');
    await git('commit', '--message', message);
  };
  return { git, commit };
}

export async function cleanUp() {
  for (const { server } of servers) server.kill();
  await Promise.all(servers.map(({ ended }) => ended));
  fs.rmSync(scratch, { recursive: true, force: true });
}

import fs from 'node:fs';
import path from 'node:path';
import { WorkTree } from './support/git.js';
import { read, request } from './support/http.js';
import { Instance } from './support/instance.js';
import { Peer } from './support/peer.js';
import { bellows, Program } from './support/processes.js';
import { freePort, scratchFolder, until } from './support/scratch.js';

const EMBEDDED = { DATABASE_URL: undefined };

const lockFileOf = (instance: Instance) => path.join(String(instance.env.BELLOWS_DATA_DIR), 'postgres/postmaster.pid');

test('with the embedded database, Ctrl-C stops everything cleanly and the data is there next time', async () => {
  const instance = await Instance.start({ ...EMBEDDED, BELLOWS_ADMIN_TOKEN: undefined });
  const dataDir = String(instance.env.BELLOWS_DATA_DIR);
  await until('the welcome', () => instance.log.includes(`running at ${instance.origin}`));
  const tokenFile = path.join(dataDir, 'secrets/admin-token');
  expect([
    instance.log.includes(tokenFile),
    fs.statSync(tokenFile).mode & 0o777,
    fs.statSync(dataDir).mode & 0o777,
  ]).toEqual([true, 0o600, 0o700]);
  instance.env.BELLOWS_ADMIN_TOKEN = fs.readFileSync(tokenFile, 'utf8').trim();
  const owner = await instance.addPerson('owner');
  const repository = await owner.createRepository();
  const tree = await WorkTree.init();
  const hash = await tree.commit('Kept');
  await tree.git('push', owner.remote(repository), 'main');

  expect(await instance.stop('SIGINT')).toBe(0);
  expect([fs.existsSync(lockFileOf(instance)), instance.log.match(/"level":"(warn|error)".*/g)]).toEqual([false, null]);
  await instance.start();
  expect(await read(owner.id, owner.token)).toEqual(owner.document);
  expect(await tree.git('ls-remote', owner.remote(repository), 'main')).toContain(hash);

  const second = bellows(['start'], { ...instance.env, PORT: await freePort() }).start();
  expect([await second.exitCode(), second.output]).toEqual([1, expect.stringMatching(/in use.*BELLOWS_DATA_DIR/)]);
  await instance.stop();
});

test('after kill -9 of Bellows and its database, it starts past the stale lock and delivers what it had acknowledged', async () => {
  const [instance, peer] = await Promise.all([Instance.start(EMBEDDED), Peer.start()]);
  const author = await instance.addPerson('author');
  const follower = peer.addActor();
  await follower.follow(author);
  peer.answer = () => 503;
  const { id } = await author.note('Acknowledged');

  const lock = fs.readFileSync(lockFileOf(instance), 'utf8');
  process.kill(Number.parseInt(lock), 'SIGKILL');
  await instance.stop('SIGKILL');
  // After a reboot, the process id in the lock may be anyone's.
  fs.writeFileSync(lockFileOf(instance), lock.replace(/^\d+/, String(process.pid)));
  peer.answer = () => 202;
  await instance.start();
  expect(await follower.receives('the Note', (activity) => activity.id === id)).toMatchObject({
    object: { content: 'Acknowledged' },
  });

  await instance.stop('SIGKILL');
  await until('the database to stop by itself', () => !fs.existsSync(lockFileOf(instance)));
});

test.each([
  [{ PORT: 'eighty' }, /^PORT must be a whole number/],
  [{ BELLOWS_URL: 'http://forge.example' }, /^BELLOWS_URL must use https/],
  [{ BELLOWS_DATA_DIR: '/dev/null/data', ...EMBEDDED }, /^BELLOWS_DATA_DIR/],
  [{ DATABASE_URL: 'postgres://user:secret@127.0.0.1:$FREE/db' }, /^DATABASE_URL/],
  [{ REDIS_URL: 'redis://:secret@127.0.0.1:$FREE' }, /^REDIS_URL/],
])('the bad setting %j stops it with a message that names the setting', async (env, message) => {
  const filled = JSON.parse(JSON.stringify(env).replace('$FREE', String(await freePort())));
  const program = bellows(['start'], { ...(await Instance.configure()).env, ...env, ...filled }).start();
  expect([await program.exitCode(), program.output]).toEqual([1, expect.stringMatching(message)]);
  expect(program.output).not.toMatch(/secret@|\n\s+at /);
});

test('a taken port and the wrong master key are named too', async () => {
  const instance = await Instance.start();
  for (const [env, message] of [
    [{}, /PORT/],
    [{ PORT: await freePort(), BELLOWS_DATA_DIR: scratchFolder() }, /^BELLOWS_MASTER_KEY/],
  ] as const) {
    const program = bellows(['serve', 'api-gateway'], { ...instance.env, ...env }).start();
    expect([await program.exitCode(), program.output]).toEqual([1, expect.stringMatching(message)]);
  }
});

test('a deployment in federation mode has no loopback tenants', async () => {
  const instance = await Instance.configure({ BELLOWS_URL: 'https://forge.example', BELLOWS_LISTEN: '127.0.0.1' });
  const program = new Program([process.execPath, 'dist/apps/api-gateway/src/main.js'], instance.env).start();
  const origin = `http://localhost:${instance.env.PORT}`;
  await program.ready(() => request(`${origin}/healthz`).catch(() => false));
  const { status, json } = await request(`${origin}/admin/v1/tenants`, {
    token: String(instance.env.BELLOWS_ADMIN_TOKEN),
    json: { host: 'localhost' },
  });
  expect([status, json.detail]).toEqual([400, expect.stringContaining('development mode')]);
  expect(
    (await request(`${origin}/.well-known/nodeinfo`, { headers: { host: 'FORGE.example:443' } })).json.links[0].href,
  ).toBe('https://forge.example/nodeinfo/2.1');
});

test('the demo shows a merged contribution and its verified Push', async () => {
  const demo = new Program([process.execPath, 'scripts/demo.js']).start();
  expect([await demo.exitCode(), demo.output]).toEqual([
    0,
    expect.stringMatching(/visitor: Spell it right[^]*signature verified[^]*"type": "Push"/),
  ]);
});

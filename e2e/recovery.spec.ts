import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { query } from './support/database.js';
import { isReady, items, read } from './support/http.js';
import { Instance } from './support/instance.js';
import { expectMainJobToWork } from './support/main-job.js';
import { isSigned, Peer } from './support/peer.js';
import { Program, runToEnd, testWith } from './support/processes.js';
import { atEnd, freePort, scratchFolder, until } from './support/scratch.js';

test('SIGTERM lets a delivery that is under way finish, so that it is not sent again', async () => {
  const [instance, peer] = await Promise.all([Instance.start(), Peer.start()]);
  const author = await instance.addPerson('author');
  await peer.addActor().follow(author);
  const released = Promise.withResolvers<number>();
  peer.answer = () => released.promise;
  const note = await author.note('Under way');
  const attempts = () => peer.attempts.filter(({ activity }) => activity.id === note.id).length;
  await until('the delivery to begin', attempts);

  const stopped = instance.stop();
  await until('the gateway to close', async () => !(await isReady(instance.origin)));
  released.resolve(202);
  expect(await stopped).toBe(0);
  expect([await instance.sql(`SELECT FROM deliveries WHERE state <> 'delivered'`), attempts()]).toEqual([[], 1]);
});

testWith('redis-server')('over TLS and through Sentinel, work goes on when the master is lost', async () => {
  const folder = scratchFolder();
  await runToEnd([process.execPath, 'bin/bellows.js', 'certificates', folder]);
  const [masterPort, replicaPort, sentinelPort] = [await freePort(), await freePort(), await freePort()];
  const ask = (port: number, ...words: string[]) =>
    String(
      spawnSync(
        'redis-cli',
        ['-h', '127.0.0.1', '-p', String(port), '--tls', '--cacert', `${folder}/ca.pem`, ...words],
        { env: { ...process.env, REDISCLI_AUTH: port === sentinelPort ? 'watch' : 'data' } },
      ).stdout,
    );
  const startNode = async (port: number, lines: string[], ...flags: string[]) => {
    const tls = [
      `tls-port ${port}`,
      'tls-cert-file cert.pem',
      'tls-key-file key.pem',
      'tls-ca-cert-file ca.pem',
      'tls-auth-clients no',
      'tls-replication yes',
    ];
    fs.writeFileSync(`${folder}/${port}.conf`, ['bind 127.0.0.1', 'port 0', ...tls, ...lines].join('\n'));
    const program = new Program(['redis-server', `${folder}/${port}.conf`, ...flags], {}, { cwd: folder }).start();
    await program.ready(() => ask(port, 'ping').includes('PONG'));
    return program;
  };
  const data = ['save ""', 'requirepass data', 'masterauth data', 'repl-diskless-sync-delay 0'];
  const master = await startNode(masterPort, data);
  await startNode(replicaPort, [...data, `replicaof 127.0.0.1 ${masterPort}`]);
  await until('the replica to follow', () => ask(replicaPort, 'info', 'replication').includes('master_link_status:up'));
  const watching = [
    `monitor queues 127.0.0.1 ${masterPort} 1`,
    'auth-pass queues data',
    'down-after-milliseconds queues 2000',
    'failover-timeout queues 5000',
  ];
  await startNode(sentinelPort, ['requirepass watch', ...watching.map((line) => `sentinel ${line}`)], '--sentinel');
  await until('the sentinel to know the replica', () =>
    /master-link-status\nok/.test(ask(sentinelPort, 'sentinel', 'replicas', 'queues')),
  );

  const instance = await Instance.start({
    REDIS_URL: 'rediss://:data@queues',
    BELLOWS_REDIS_SENTINELS: `127.0.0.1:${sentinelPort}`,
    BELLOWS_REDIS_SENTINEL_PASSWORD: 'watch',
    BELLOWS_SWEEP_INTERVAL: '1s',
    NODE_EXTRA_CA_CERTS: `${folder}/ca.pem`,
  });
  const { owner, repository, follower, tree } = await expectMainJobToWork(instance);
  await master.stop('SIGKILL');
  const hash = await tree.commit('During the failover');
  await tree.git('push', owner.remote(repository), 'main');
  await follower.receives('the second Push', ({ hashAfter }) => hashAfter === hash);
  expect(ask(replicaPort, 'role')).toMatch(/^master/);
});

/** The embedded PostgreSQL comes without pg_dump, so this uses the system's, with the server that it belongs to. */
async function startSystemPostgres() {
  const programs = String(execFileSync('pg_config', ['--bindir'])).trim();
  const [folder, port] = [scratchFolder(), await freePort()];
  const user = process.getuid!() === 0 ? { uid: 65_534, gid: 65_534 } : undefined;
  if (user) fs.chownSync(folder, user.uid, user.gid);
  const options = { ...user, cwd: folder };
  expect(
    await runToEnd(
      [`${programs}/initdb`, '-D', 'data', '-U', 'bellows', '-A', 'trust', '-E', 'UTF8', '--no-sync'],
      {},
      options,
    ),
  ).toMatchObject({ code: 0 });
  const server = new Program(
    [`${programs}/postgres`, '-D', 'data', '-h', '127.0.0.1', '-p', String(port), '-k', ''],
    {},
    options,
  ).start();
  atEnd(() => server.stop('SIGQUIT'));
  const url = (name: string) => `postgres://bellows@127.0.0.1:${port}/${name}`;
  await server.ready(() => query(url('postgres'), 'SELECT 1').catch(() => false));
  return async (name: string) => query(url('postgres'), `CREATE DATABASE ${name}`).then(() => url(name));
}

testWith('pg_dump', 'pg_config')(
  "the manual's backup and restore keep ids, keys, tokens, repositories and what was waiting",
  async () => {
    const [backUp, restore] = [
      ...fs
        .readFileSync('docs/deployment.md', 'utf8')
        .split('## Backup')[1]
        .matchAll(/```sh\n(.*?)```/gs),
    ].map(([, commands]) => commands);
    const newDatabase = await startSystemPostgres();
    const before = await Instance.start({
      DATABASE_URL: await newDatabase('before'),
      BELLOWS_MASTER_KEY: 'k'.repeat(32),
    });
    const { owner, repository, follower, tree } = await expectMainJobToWork(before);
    const { publicKey } = await read(repository);
    follower.peer.answer = () => 503;
    const waiting = await tree.commit('Waiting');
    await tree.git('push', owner.remote(repository), 'main');
    await until('a failed attempt', () =>
      follower.peer.attempts.some(({ activity }) => activity.hashAfter === waiting),
    );

    const cwd = scratchFolder();
    expect(await runToEnd(['bash', '-ec', backUp], before.env, { cwd })).toEqual({ code: 0, output: '' });
    await before.stop('SIGKILL');
    const after = await Instance.configure({
      PORT: before.env.PORT,
      DATABASE_URL: await newDatabase('after'),
      BELLOWS_MASTER_KEY: before.env.BELLOWS_MASTER_KEY,
    });
    expect(await runToEnd(['bash', '-ec', restore], after.env, { cwd })).toEqual({ code: 0, output: '' });
    follower.peer.answer = () => 202;
    await after.start();

    expect(
      await isSigned(
        await follower.peer.receives('what was waiting', ({ hashAfter }) => hashAfter === waiting),
        publicKey,
      ),
    ).toBe(true);
    const next = await tree.commit('Afterwards');
    await tree.git('push', owner.remote(repository), 'main');
    expect(await follower.receives('the next Push', ({ hashAfter }) => hashAfter === next)).toMatchObject({
      hashBefore: waiting,
      object: { totalItems: 1 },
    });
    expect(await items(repository.followers)).toEqual([follower.id, owner.id]);
    await after.stop();
  },
);

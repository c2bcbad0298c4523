import { rejection, settled } from '../../e2e/support/access.js';
import { eventually, startProject } from '../../e2e/support/forge.js';
import { WorkTree } from '../../e2e/support/git.js';
import { startGitServer } from '../../e2e/support/git-server.js';
import { items } from '../../e2e/support/http.js';
import type { Person } from '../../e2e/support/person.js';
import { Instance } from '../support/instance.js';

let bellows: Instance,
  owner: Person,
  neighbour: Person,
  visitor: Person,
  server: Awaited<ReturnType<typeof startGitServer>>;

beforeAll(async () => {
  [bellows, server] = await Promise.all([Instance.start({ BELLOWS_SWEEP_INTERVAL: '500ms' }), startGitServer()]);
  const { host } = await bellows.admin('/tenants', { host: `127.0.0.1:${bellows.env.PORT}` });
  [owner, neighbour, visitor] = await Promise.all([
    bellows.addPerson('owner'),
    bellows.addPerson('neighbour'),
    bellows.addPerson('visitor', { host }),
  ]);
});

beforeEach(() => void (server.intercept = () => false));

const copy = (person: Person, properties: object) =>
  person.ask({ type: 'Create', object: { type: 'Repository', name: 'copy', ...properties } });
const refsOf = async (tree: WorkTree, address: string) => tree.git('ls-remote', '--symref', address);

async function plainRepository() {
  const tree = await WorkTree.init('trunk');
  await tree.commit('Start');
  return { tree, address: server.serve(tree) };
}

test.each(['here', 'on another server'])(
  'a fork made %s has every branch and tag, and is listed until it is deleted',
  async (where) => {
    const [{ repository, tree }, person] = [await startProject(owner), where === 'here' ? neighbour : visitor];
    await tree.git('tag', '-a', 'v1', '-m', 'One');
    await tree.git('push', 'origin', 'v1', 'main:refs/heads/größe/x');
    const fork = await person.createRepository('copy', { origin: repository.id });
    expect(fork).toMatchObject({ origin: repository.id, ticketsTrackedBy: expect.any(String) });
    expect(await refsOf(tree, fork.cloneUri[0])).toBe(await refsOf(tree, repository.cloneUri[0]));
    await settled([bellows]);
    expect(await items(repository.forks)).toEqual([fork.id]);
    await person.request({ type: 'Delete', object: fork.id });
    await settled([bellows]);
    expect(await items(repository.forks)).toEqual([]);
  },
);

test.each(['here', 'on another server'])(
  'a mirror %s follows pushes and deletions, announces them, and takes none itself',
  async (where) => {
    const [{ repository, tree }, person] = [await startProject(owner), where === 'here' ? neighbour : visitor];
    await tree.git('push', 'origin', 'main:refs/heads/a');
    const mirror = await person.createRepository('copy', { origin: repository.id, mirrors: repository.id });
    await settled([bellows]);
    const hash = await tree.commit('Next');
    await tree.git('push', 'origin', ':a');
    await tree.git('push', 'origin', 'main', 'main:refs/heads/a/b');
    await person.receives("the mirror's Push", ({ actor, hashAfter }) => actor === mirror.id && hashAfter === hash);
    await settled([bellows]);
    expect(await refsOf(tree, mirror.cloneUri[0])).toBe(await refsOf(tree, repository.cloneUri[0]));
    await expect(tree.git('push', person.remote(mirror), 'main:refs/heads/mine')).rejects.toThrow(/is a mirror/);
  },
);

test('a plain git server can be mirrored, through a redirect, and a fetch that fails is shown', async () => {
  const { tree, address } = await plainRepository();
  await tree.git('branch', 'main');
  server.intercept = ({ url }, response) =>
    url!.startsWith('/moved/') && response.writeHead(301, { location: address + url!.slice(6) }).end();
  const mirror = await owner.createRepository('copy', { mirrors: ` ${server.origin}/moved/ ` });
  expect(await refsOf(tree, mirror.cloneUri[0])).toBe(await refsOf(tree, address));
  const poll = () =>
    bellows.sql(`UPDATE upstreams SET polled_at = now() - interval '2 hours' WHERE watcher_uri = $1`, mirror.id);
  const hash = await tree.commit('Next');
  await poll();
  await owner.receives('the Push', ({ hashAfter }) => hashAfter === hash);
  await bellows.idle();

  server.intercept = (_request, response) => response.writeHead(404).end();
  await poll();
  const { fetchStatus } = await eventually(mirror, undefined, (current) => current.fetchStatus.state === 'failed');
  expect([fetchStatus.reason, await refsOf(tree, mirror.cloneUri[0])]).toEqual([
    expect.stringMatching(/answer was 404/),
    expect.stringContaining(hash),
  ]);
});

test('a private repository is copied only by those who see it, only in private, and the copy is not listed', async () => {
  const { repository } = await startProject(owner, { visibility: 'private' });
  const origin = repository.id;
  expect([
    await copy(neighbour, { origin }),
    await copy(visitor, { origin }),
    await copy(owner, { origin, visibility: 'public' }),
  ]).toMatchObject([/no such repository/, /could not be fetched/, /must be private too/].map(rejection));
  const fork = await owner.createRepository('copy', { origin: repository.cloneUri[0] });
  await bellows.idle();
  expect([fork.visibility, fork.origin, await items(repository.forks, owner.token)]).toEqual(['private', origin, []]);
});

test('a public mirror stops when its upstream turns private', async () => {
  const { repository, tree } = await startProject(owner);
  const mirror = await owner.createRepository('copy', { mirrors: repository.id });
  await bellows.idle();
  await owner.request({ type: 'Edit', object: { id: repository.id, visibility: 'private' } });
  const secret = await tree.commit('Secret');
  await tree.git('push', 'origin', 'main');
  await eventually(mirror, undefined, ({ fetchStatus }) => fetchStatus.state === 'failed');
  expect(await refsOf(tree, mirror.cloneUri[0])).not.toContain(secret);
});

import { randomBytes } from 'node:crypto';
import { rejection } from '../../e2e/support/access.js';
import { WorkTree } from '../../e2e/support/git.js';
import { startGitServer } from '../../e2e/support/git-server.js';
import { Peer } from '../../e2e/support/peer.js';
import type { Person } from '../../e2e/support/person.js';
import { Instance } from '../support/instance.js';

let bellows: Instance, owner: Person, server: Awaited<ReturnType<typeof startGitServer>>;

beforeAll(async () => {
  [bellows, server] = await Promise.all([
    Instance.start({ BELLOWS_MAX_PUSH_BYTES: 200_000, BELLOWS_FETCH_TIMEOUT: '8s', BELLOWS_SWEEP_INTERVAL: '500ms' }),
    startGitServer(),
  ]);
  owner = await bellows.addPerson('owner');
});

beforeEach(() => void (server.intercept = () => false));

const copy = (person: Person, properties: object) =>
  person.ask({ type: 'Create', object: { type: 'Repository', name: 'copy', ...properties } });

async function plainRepository(files = {}) {
  const tree = await WorkTree.init('trunk');
  await tree.commit('Start', files);
  return { tree, address: server.serve(tree) };
}

describe('a copy that fails gets a Reject, and leaves no repository', () => {
  async function expectRefusal(origin: string, reason: RegExp) {
    const count = () => bellows.sql(`SELECT count(*) FROM actors WHERE type = 'Repository' AND deleted_at IS NULL`);
    const before = await count();
    expect([await copy(owner, { origin }), await count()]).toMatchObject([rejection(reason), before]);
  }

  test.each(['file:///etc', 'ext::sh', 'ssh://localhost/x', '--upload-pack=x', 'http://user:secret@localhost/x'])(
    '%s',
    (origin) => expectRefusal(origin, /HTTP\(S\) clone address/),
  );

  test('a redirect or a cloneUri that the guard refuses', async () => {
    const peer = await Peer.start();
    const forbidden = `ftp://127.0.0.1:${new URL(server.origin).port}/x`;
    server.intercept = (_request, response) => response.writeHead(302, { location: forbidden }).end();
    await expectRefusal(`${server.origin}/x.git`, /Only HTTP\(S\)/);
    await expectRefusal(
      peer.addActor('repository', { type: 'Repository', cloneUri: forbidden }).id,
      /HTTP\(S\) &quot;cloneUri/,
    );
  });

  test('a web page, and a server that keeps failing', async () => {
    server.intercept = (_request, response) => response.writeHead(200, { 'content-type': 'text/html' }).end('<p>Hello');
    await expectRefusal(`${server.origin}/x.git`, /not a git repository/);
    server.intercept = (_request, response) => response.writeHead(503).end();
    await expectRefusal(`${server.origin}/x.git`, /answer was 503/);
  });

  test('too large', async () =>
    expectRefusal((await plainRepository({ noise: randomBytes(300_000) })).address, /larger than 200000 bytes/));

  test('too slow', async () => {
    const { address } = await plainRepository();
    server.intercept = ({ method }) => method === 'POST';
    await expectRefusal(address, /longer than 8 s/);
  });

  test('an object that git must not check out', async () => {
    const { tree, address } = await plainRepository();
    const blob = await tree.gitWithInput('x', 'hash-object', '-w', '--stdin');
    const bad = await tree.gitWithInput(`100644 blob ${blob}\t.git\n`, 'mktree');
    await tree.git('update-ref', 'refs/heads/bad', await tree.git('commit-tree', bad, '-m', 'Bad'));
    await expectRefusal(address, /hasDotgit/);
  });

  test('a shallow clone', async () => {
    const { tree } = await plainRepository();
    await tree.commit('Second');
    await expectRefusal(server.serve(await WorkTree.clone(`file://${tree.folder}`, '--depth=1')), /shallow/);
  });
});

import { createRequire } from 'node:module';
import { Webhook } from 'standardwebhooks';
import { rejection, settled } from '../../e2e/support/access.js';
import { attach } from '../../e2e/support/attached.js';
import { eventually, openMergeRequest } from '../../e2e/support/forge.js';
import { WorkTree } from '../../e2e/support/git.js';
import { startGitServer } from '../../e2e/support/git-server.js';
import { expectStatus, read, request, statusOf } from '../../e2e/support/http.js';
import type { Person } from '../../e2e/support/person.js';
import { Instance } from '../support/instance.js';

const EXAMPLES = createRequire(import.meta.url)('@octokit/webhooks-examples');
const examplesOf = (event: string) =>
  EXAMPLES.find(({ name }) => name === event).examples.map((example, index) => [index, example]);

const NONE = '0'.repeat(40);
const hashOf = (digit: number) => String(digit).repeat(40);

let bellows: Instance, owner: Person, visitor: Person, server: Awaited<ReturnType<typeof startGitServer>>;

beforeAll(async () => {
  [bellows, server] = await Promise.all([Instance.start({ BELLOWS_SWEEP_INTERVAL: '500ms' }), startGitServer()]);
  const { host } = await bellows.admin('/tenants', { host: `127.0.0.1:${bellows.env.PORT}` });
  [owner, visitor] = await Promise.all([bellows.addPerson('owner'), bellows.addPerson('visitor', { host })]);
});

/** The forge's git address leads nowhere, so the webhook is all that Bellows knows. */
const attachAway = (forge: string, url = 'https://forge.example/team/widget', fields = {}) =>
  attach(bellows, forge, { url, cloneUri: `${server.origin}/away.git`, ...fields });

describe("GitHub's examples", () => {
  test.each(examplesOf('push'))('push %i', async (index, example) => {
    const repository = await attachAway('github', example.repository.html_url);
    expect((await repository.send('push', example, { isForm: index % 2 === 1 })).status).toBe(202);
    const commits = example.commits.map(({ id, message, url }) => ({
      type: 'Commit',
      hash: id,
      summary: message,
      url,
    }));
    const push = {
      type: 'Push',
      attributedTo: example.sender.html_url,
      hashAfter: example.after,
      object: { totalItems: commits.length, orderedItems: commits },
    };
    // Their tags are all lightweight or deleted, which is no news.
    expect([await repository.news(), await repository.releases()]).toMatchObject([
      example.ref.startsWith('refs/heads/') ? [push] : [],
      [],
    ]);
  });

  test.each(examplesOf('release'))('release %i', async (_index, example) => {
    const repository = await attachAway('github', example.repository.html_url);
    const { tag_name: name, html_url: url, prerelease: isPreRelease, author } = example.release;
    if (['deleted', 'edited'].includes(example.action)) {
      await repository.send('release', {
        ...example,
        action: 'published',
        release: { ...example.release, name: 'Before' },
      });
      expect(await repository.releases()).toMatchObject([{ summary: 'Before' }]);
    }
    expect((await repository.send('release', example)).status).toBe(202);
    expect(await repository.releases()).toMatchObject(
      example.action === 'deleted' ? [] : [{ name, summary: name, url, isPreRelease, attributedTo: author.html_url }],
    );
  });

  test.each(examplesOf('ping'))('ping %i', async (_index, example) => {
    const { status, json } = await (await attachAway('github', example.repository?.html_url)).send('ping', example);
    expect([status, json]).toEqual([
      200,
      { status: 'ignored', reason: expect.stringMatching(/address and the secret are right/) },
    ]);
  });
});

const commit = (digit: number) => ({
  id: hashOf(digit),
  message: `Commit <${digit}>\n\nWhy.\n`,
  timestamp: '2026-01-02T03:04:05+01:00',
  author: { name: 'A', email: 'a@example.org' },
});
const repositoryOf = (isPrivate = false) => ({ html_url: 'https://forge.example/team/widget', private: isPrivate });
const sender = { login: 'pusher', html_url: 'https://forge.example/pusher' };
const forgejoPush = (before: string, after: string, more = {}) => ({
  ref: 'refs/heads/main',
  before,
  after,
  commits: [],
  total_commits: 0,
  repository: repositoryOf(),
  sender,
  ...more,
});
const projectOf = (visibility_level = 20) => ({ web_url: 'https://forge.example/team/widget', visibility_level });
const gitlabPush = (more = {}) => ({
  object_kind: 'push',
  ref: 'refs/heads/main',
  before: hashOf(1),
  after: hashOf(3),
  checkout_sha: hashOf(3),
  user_username: 'pusher',
  project: projectOf(),
  commits: [commit(2), commit(3)],
  total_commits_count: 40,
  ...more,
});

describe('Forgejo and GitLab', () => {
  test.each([
    ['forgejo', 'push', forgejoPush(hashOf(1), hashOf(3), { commits: [commit(3), commit(2)], total_commits: 40 })],
    ['gitea', 'push', forgejoPush(hashOf(1), hashOf(3), { commits: [commit(3), commit(2)], total_commits: 40 })],
    ['gitlab', 'Push Hook', gitlabPush()],
  ])('a push from %s reaches a follower once, newest first, with its true count', async (forge, event, payload) => {
    const repository = await attachAway(forge);
    await visitor.follow(repository);
    const answers = [];
    for (const delivery of ['one', 'one', 'a replay'])
      answers.push((await repository.send(event, payload, { delivery })).status);
    expect([answers, (await repository.news()).length]).toEqual([[202, 200, 200], 1]);
    expect(
      await visitor.receives('the Push', ({ actor, type }) => actor === repository.id && type === 'Push'),
    ).toMatchObject({
      attributedTo: sender.html_url,
      hashBefore: hashOf(1),
      object: {
        totalItems: 40,
        orderedItems: [
          { summary: 'Commit &lt;3&gt;', description: { content: 'Why.' }, created: '2026-01-02T02:04:05.000Z' },
          { hash: hashOf(2) },
        ],
      },
    });
  });

  test("Forgejo's deletions and releases, of which a draft stays hidden", async () => {
    const repository = await attachAway('forgejo');
    await repository.send('push', forgejoPush(NONE, hashOf(1)));
    await repository.send('delete', { ref: 'main', ref_type: 'branch', repository: repositoryOf(), sender });
    await repository.send('push', forgejoPush(hashOf(1), NONE));
    expect((await repository.news()).map(({ type }) => type)).toEqual(['Push', 'Delete']);
    const release = (action: string, more: object) =>
      repository.send('release', {
        action,
        release: { tag_name: 'v1', name: 'One', body: '*New*', ...more },
        repository: repositoryOf(),
        sender,
      });
    await release('published', { draft: true });
    expect(await repository.releases()).toEqual([]);
    await release('updated', { prerelease: true });
    expect(await repository.releases()).toMatchObject([
      { name: 'v1', summary: 'One', content: '<p><em>New</em></p>', isPreRelease: true },
    ]);
    await release('updated', { draft: true });
    expect(await repository.releases()).toEqual([]);
  });

  test("GitLab's annotated tags and releases, also under a signing token", async () => {
    const repository = await attachAway('gitlab');
    await repository.send(
      'Tag Push Hook',
      gitlabPush({ object_kind: 'tag_push', ref: 'refs/tags/v1', before: NONE, after: hashOf(9), message: 'Tagged' }),
    );
    expect(await repository.releases()).toMatchObject([
      { name: 'v1', content: '<p>Tagged</p>', origin: { hash: hashOf(3) } },
    ]);
    const release = {
      object_kind: 'release',
      action: 'create',
      tag: 'v1',
      name: 'One',
      description: 'Notes',
      project: projectOf(),
    };
    await repository.send('Release Hook', release);
    expect(await repository.releases()).toMatchObject([{ name: 'v1', summary: 'One', content: '<p>Notes</p>' }]);

    const secret = `whsec_${Buffer.alloc(32, 7).toString('base64')}`;
    const address = `${bellows.origin}/admin/v1/tenants/${bellows.host}/repositories/${repository.id.split('/').at(-1)}`;
    await expectStatus(200, address, {
      method: 'PATCH',
      token: String(bellows.env.BELLOWS_ADMIN_TOKEN),
      json: { secret },
    });
    const body = JSON.stringify({ ...release, action: 'delete' });
    const signedAt = async (date: Date) => {
      const headers = {
        'x-gitlab-event': 'Release Hook',
        'webhook-id': 'id',
        'webhook-timestamp': String(Math.floor(+date / 1000)),
        'webhook-signature': new Webhook(secret).sign('id', date, body),
      };
      return (await request(repository.webhook.url, { body, headers })).status;
    };
    expect([
      await signedAt(new Date(Date.now() - 3_600_000)),
      await signedAt(new Date()),
      await repository.releases(),
    ]).toEqual([401, 202, []]);
  });
});

test.each(['github', 'forgejo', 'gitlab'])(
  '%s: a wrong secret, an unknown event and a malformed payload are told apart',
  async (forge) => {
    const repository = await attachAway(forge);
    const [event, payload] = forge === 'gitlab' ? ['Push Hook', gitlabPush()] : ['push', forgejoPush(NONE, hashOf(1))];
    const elsewhere = { repository: { html_url: 'https://forge.example/team/secret' }, project: undefined };
    const answers = [
      await repository.send(event, payload, { secret: 'wrong' }),
      await repository.send(event, payload, { secret: '' }),
      await repository.send('constructor', payload),
      await repository.send(event, { ...payload, ...elsewhere }),
      await repository.send(event, { ...payload, after: 'abc' }),
      await repository.send(event, { ...payload, commits: [{ id: 5 }] }),
      await repository.send(event, '{"ref":'),
    ];
    expect(answers.map(({ status, json }) => `${status} ${json.detail ?? `${json.status}: ${json.reason}`}`)).toEqual(
      [
        /^401 /,
        /^401 /,
        /^200 ignored: .*"constructor"/,
        /^200 ignored: .*team\/secret/,
        /^400 "after"/,
        /^400 "commits\.0\.id"/,
        /^400 .*not valid JSON/,
      ].map((pattern) => expect.stringMatching(pattern)),
    );
    expect(await repository.news()).toEqual([]);
  },
);

test.each([
  ['github', 'push', forgejoPush(NONE, hashOf(3), { commits: [commit(3)], repository: repositoryOf(true) })],
  ['gitlab', 'Push Hook', gitlabPush({ project: projectOf(10) })],
])('what %s marks private is not published, and stays private', async (forge, event, payload) => {
  const repository = await attachAway(forge);
  await visitor.follow(repository);
  await repository.send(event, payload);
  await repository.send(event, {
    ...payload,
    before: hashOf(3),
    after: hashOf(4),
    repository: repositoryOf(),
    project: projectOf(),
  });
  await settled([bellows]);
  const heard = (await visitor.received()).filter(({ actor, type }) => actor === repository.id && type === 'Push');
  expect([
    heard,
    await statusOf(repository.id),
    await statusOf(`${repository.id}-tickets`),
    (await repository.news(owner.token)).length,
  ]).toEqual([[], 404, 404, 2]);
});

describe('with the forge in reach', () => {
  async function scene() {
    const tree = await WorkTree.init();
    await tree.git('config', 'uploadpack.allowFilter', 'true');
    const first = await tree.commit('Before it was attached', { 'a.txt': 'A\n' });
    const repository = await attach(bellows, 'forgejo', { url: repositoryOf().html_url, cloneUri: server.serve(tree) });
    const compare = async () => {
      const { fetchStatus } = await read(repository);
      await bellows.sql(
        `UPDATE attachments SET compared_at = '2000-01-01' FROM actors WHERE id = repository_id AND uri = $1`,
        repository.id,
      );
      await eventually(repository, undefined, (current) => current.fetchStatus.at !== fetchStatus.at);
    };
    return { tree, first, repository, compare };
  }

  test('a comparison announces what was missed, once, and a late webhook adds nothing', async () => {
    const { tree, first, repository, compare } = await scene();
    expect(await read(repository)).toMatchObject({
      name: 'widget',
      url: repositoryOf().html_url,
      cloneUri: expect.stringContaining(server.origin),
    });
    const [second, third] = [await tree.commit('Second'), await tree.commit('Third')];
    await tree.git('tag', '-a', 'v1', '-m', 'Missed too');
    await compare();
    await repository.send('push', forgejoPush(first, second));
    await repository.send('push', forgejoPush(second, third));
    await compare();
    expect([await repository.news(), await repository.releases()]).toMatchObject([
      [
        {
          hashBefore: first,
          hashAfter: third,
          object: { totalItems: 2, orderedItems: [{ summary: 'Third' }, { summary: 'Second' }] },
        },
      ],
      [{ name: 'v1', content: '<p>Missed too</p>' }],
    ]);
  });

  test('it can be forked and sent merge requests, which are merged on the forge', async () => {
    const { tree, repository } = await scene();
    const fork = await visitor.createRepository('copy', { origin: repository.id });
    const theirs = await WorkTree.clone(visitor.remote(fork));
    await theirs.commit('Mend', { 'b.txt': 'B\n' });
    await theirs.git('push', 'origin', 'main');
    const ticket = await openMergeRequest(visitor, repository, { origin: fork.id });
    const apply = () => owner.ask({ type: 'Apply', object: ticket.id });
    expect([(await request(ticket.attachment.mrDiff.href)).text, await apply()]).toMatchObject([
      expect.stringContaining('+B'),
      rejection(/Merge it there/),
    ]);
    await tree.git('pull', fork.cloneUri[0], 'main');
    expect([(await apply()).type, (await read(ticket)).isMerged]).toEqual(['Accept', true]);
  });
});

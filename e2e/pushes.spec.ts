import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { WorkTree } from './support/git.js';
import { items, read, request, statusOf } from './support/http.js';
import { Instance } from './support/instance.js';
import { isSigned, Peer } from './support/peer.js';
import { until } from './support/scratch.js';

let bellows: Instance, peer: Peer, owner;

beforeAll(async () => {
  [bellows, peer] = await Promise.all([
    Instance.configure({ BELLOWS_MAX_PUSH_BYTES: 30_000_000 }).then((instance) => instance.startApart()),
    Peer.start(),
  ]);
  owner = await bellows.addPerson('owner');
});

async function followedRepository(branch?: string) {
  const repository = await owner.createRepository();
  const follower = peer.addActor();
  await follower.follow(repository);
  const tree = await WorkTree.init(branch);
  await tree.git('remote', 'add', 'origin', owner.remote(repository));
  /** Pushes, and returns what the follower was sent because of it. */
  const push = async (...args: string[]) => {
    const before = follower.received().length;
    await tree.git('push', 'origin', ...args);
    await bellows.idle();
    return follower.received().slice(before);
  };
  const gitDir = `${bellows.env.BELLOWS_DATA_DIR}/repositories/${repository.id.slice(-2)}/${repository.id.split('/').at(-1)}.git`;
  return { repository, follower, tree, push, gitDir };
}

const hashesIn = (push) => push.object.orderedItems.map(({ hash }) => hash);

describe('creating a repository', () => {
  test('the Factory accepts, the repository grants admin, and the creator follows it', async () => {
    const create = await owner.post({
      type: 'Create',
      object: { type: 'Repository', name: 'Crème brûlée', summary: '<p>Sweet</p>' },
    });
    expect(await read(create.origin)).toMatchObject({
      type: 'Factory',
      availableActorTypes: expect.arrayContaining(['Repository']),
    });
    expect(await read(create.capability, owner.token)).toMatchObject({
      type: 'Grant',
      object: 'write',
      context: create.origin,
    });

    const { actor, result } = await owner.receives(
      'the Accept',
      ({ type, object }) => type === 'Accept' && object === create.id,
    );
    expect(actor).toBe(create.origin);
    const grant = await owner.receives('the Grant', ({ type, context }) => type === 'Grant' && context === result);
    expect(grant).toMatchObject({
      actor: result,
      object: 'admin',
      target: owner.id,
      allows: 'invoke',
      fulfills: create.id,
    });
    const repository = await read(result);
    expect(repository).toMatchObject({ type: 'Repository', name: 'Crème brûlée', summary: '<p>Sweet</p>' });
    expect([repository.cloneUri].flat()[0]).toMatch(/\/Creme-brulee\.git$/);
    await until('the creator to follow', async () => (await items(repository.followers)).includes(owner.id));
  });

  test.each([
    [{ type: 'Repository' }, /name/],
    [{ type: 'Repository', name: 'a\nb' }, /control characters/],
    [{ type: 'Repository', name: 'x', visibility: 'secret' }, /visibility/],
    [{ type: 'Factory', name: 'x' }, /Factor/],
  ])('%j is rejected with the reason', async (object, reason) => {
    expect(await owner.ask({ type: 'Create', object })).toMatchObject({
      type: 'Reject',
      summary: expect.stringMatching(reason),
    });
  });

  test("a stranger cannot use the Factory, even citing someone else's Grant", async () => {
    const { origin, capability } = await owner.post({ type: 'Create', object: { type: 'Repository', name: 'mine' } });
    const stranger = peer.addActor();
    const create = await stranger.send(await read(origin), {
      type: 'Create',
      origin,
      capability,
      object: { type: 'Repository', name: 'theirs' },
    });
    expect(await stranger.answerTo(create)).toMatchObject({
      type: 'Reject',
      summary: expect.stringContaining('Grant'),
    });
  });
});

describe('announcing pushes', () => {
  test('a first push arrives signed, and everything that it names can be fetched', async () => {
    const { repository, tree, push } = await followedRepository();
    const hashes = [await tree.commit('First'), await tree.commit('Use <b> & "é"\n\nWhy:\n  because <i>')];
    const [activity, ...others] = await push('main');

    expect(others).toEqual([]);
    expect(activity).toMatchObject({
      type: 'Push',
      actor: repository.id,
      attributedTo: owner.id,
      hashAfter: hashes[1],
      object: { totalItems: 2 },
    });
    expect(activity).not.toHaveProperty('hashBefore');
    expect(hashesIn(activity)).toEqual(hashes.toReversed());
    const delivery = await peer.receives('it', ({ id }) => id === activity.id);
    expect(await isSigned(delivery)).toBe(true);
    expect(delivery.headers['content-type']).toBe('application/activity+json');

    const [commit] = activity.object.orderedItems;
    expect(commit).toMatchObject({
      summary: 'Use &lt;b&gt; &amp; &quot;é&quot;',
      description: { mediaType: 'text/plain', content: 'Why:\n  because <i>' },
      attributedTo: 'mailto:test@example.org',
      context: repository.id,
    });
    expect(await read(commit)).toMatchObject(commit);
    expect(await read(activity.target)).toMatchObject({
      type: 'Branch',
      name: 'main',
      ref: 'refs/heads/main',
      context: repository.id,
    });
    expect(await read(activity)).toMatchObject({ hashAfter: hashes[1] });
    expect(await statusOf(commit.id.replace(/.{8}$/, '00000000'))).toBe(404);
    expect(await statusOf(commit.id.replace(/-\w+$/, '-HEAD'))).toBe(404);
  });

  test('a new branch, a force-push and a deletion', async () => {
    const { tree, push } = await followedRepository();
    const base = await tree.commit('Base');
    await push('main');

    await tree.git('checkout', '-b', 'topic');
    const first = await tree.commit('Draft');
    const [created] = await push('topic');
    expect([hashesIn(created), created.hashBefore]).toEqual([[first], undefined]);

    await tree.git('reset', '--hard', base);
    const second = await tree.commit('Rewritten');
    const [forced] = await push('--force', 'topic');
    expect(forced).toMatchObject({ hashBefore: first, hashAfter: second, target: created.target });
    expect(hashesIn(forced)).toEqual([second]);

    const [rewound] = await push('--force', `${base}:topic`);
    expect(rewound).toMatchObject({ hashBefore: second, hashAfter: base, object: { totalItems: 0, orderedItems: [] } });

    const deleted = await push('--delete', 'topic');
    expect(deleted).toMatchObject([
      { type: 'Delete', attributedTo: owner.id, object: { id: created.target, type: 'Branch', name: 'topic' } },
    ]);
    expect(await statusOf(created.target)).toBe(410);
    expect(await push('topic')).toMatchObject([{ type: 'Push', target: created.target }]);
  });

  test('several refs at once give one Push for each branch that git really moved', async () => {
    const { tree, push, follower } = await followedRepository();
    const base = await tree.commit('Base');
    await tree.git('branch', 'a');
    await tree.git('tag', 'v1');
    const tip = await tree.commit('More');
    const pushes = await push('a', 'main', 'v1');
    const byName = Object.fromEntries(
      await Promise.all(pushes.map(async (each) => [(await read(each.target)).name, hashesIn(each)])),
    );
    expect(byName).toEqual({ a: [base], main: [tip, base] });

    // Git takes the first of these and refuses to delete the current branch.
    await expect(push('main:a', ':main')).rejects.toThrow(/current branch/);
    await bellows.idle();
    expect(follower.received().slice(3)).toMatchObject([{ type: 'Push', hashBefore: base, hashAfter: tip }]);
  });

  test('10,000 commits list the newest 20 and the true total', async () => {
    const { tree, push } = await followedRepository();
    const commits = Array.from(
      { length: 10_000 },
      (_, n) => `commit refs/heads/main\ncommitter T <t@example.org> ${1e9 + n} +0000\ndata <<.\nCommit ${n}\n.\n`,
    );
    await tree.gitWithInput(commits.join(''), 'fast-import', '--quiet');
    const [activity] = await push('main');
    expect(activity.object.totalItems).toBe(10_000);
    expect(activity.object.orderedItems.map(({ summary }) => summary)).toEqual(
      Array.from({ length: 20 }, (_, n) => `Commit ${9999 - n}`),
    );
  });

  test('messages in any script or encoding arrive as the same text', async () => {
    const { tree, push } = await followedRepository();
    await tree.commit('修正 🎉 שלום');
    await tree.rawCommit(Buffer.from('caf\xe9\r\n\r\nd\xe9tail\r\n', 'latin1'), 'encoding ISO-8859-1\n');
    await tree.rawCommit(Buffer.of(0x93, 0xfa, 0x96, 0x7b, 0x0a), 'encoding Shift_JIS\n');
    await tree.rawCommit(Buffer.from('na\xefve\n', 'latin1'));
    await tree.rawCommit(Buffer.of());
    await tree.rawCommit(Buffer.from(`Long\n\n${'é'.repeat(2_000_000)}`));
    const [{ object }] = await push('main');
    expect(object.orderedItems.map(({ summary }) => summary)).toEqual([
      'Long',
      '',
      'naïve',
      '日本',
      'café',
      '修正 🎉 שלום',
    ]);
    expect(object.orderedItems[0].description.content).toBe(`${'é'.repeat(4000)}…`);
    expect(object.orderedItems[4].description.content).toBe('détail');
  });

  test('branch names in any script or encoding get distinct ids', async () => {
    const { tree, push } = await followedRepository();
    const hash = await tree.commit('Base');
    const names = ['機能/新しい', 'Fix', 'fix', 'a#b%2F<i>&"$(x)`y`', '--all', 'no\u00a0break'];
    const refs = [...names.map((name) => Buffer.from(name)), Buffer.from('caf\xe9', 'latin1')];
    await tree.gitWithInput(
      Buffer.concat(refs.flatMap((ref) => [Buffer.from('create refs/heads/'), ref, Buffer.from(`\0${hash}\0`)])),
      'update-ref',
      '-z',
      '--stdin',
    );
    const targets = (await push('--all')).map(({ target }) => target);
    expect(targets.every((id) => id === id.toLowerCase())).toBe(true);
    expect((await Promise.all(targets.map((id) => read(id)))).map(({ name }) => name).sort()).toEqual(
      [...names, 'café', 'main'].sort(),
    );
  });

  test('refs that repeat one long tag do not repeat all of its notes', async () => {
    const { repository, tree, push } = await followedRepository();
    await tree.commit('Base');
    await tree.gitWithInput('n'.repeat(10_000), 'tag', '--file=-', 'v1');
    await tree.git('tag', 'latest', 'v1');
    await push('main', '--tags');
    const releases = await items((await read(repository.releasesTrackedBy)).releases);
    const notes = await Promise.all(releases.map(async (release) => (await read(release)).source.content));
    expect(notes.sort()).toEqual(['n'.repeat(10_000), `${'n'.repeat(4000)}…`]);
  });

  test('pushes that race arrive as one unbroken chain', async () => {
    const { tree, follower } = await followedRepository();
    const hashes = [];
    for (let n = 0; n < 6; n++) hashes.push(await tree.commit(`Commit ${n}`));
    await Promise.allSettled(hashes.map((hash) => tree.git('push', '--force', 'origin', `${hash}:refs/heads/main`)));
    await bellows.idle();
    const pushes = follower.received('Push');
    expect(pushes.map(({ hashBefore }) => hashBefore)).toEqual([
      undefined,
      ...pushes.slice(0, -1).map(({ hashAfter }) => hashAfter),
    ]);
    expect(await tree.git('ls-remote', 'origin', 'main')).toContain(pushes.at(-1).hashAfter);
  });

  test('a push is announced once even if the service dies before its hook is heard', async () => {
    const { tree, push, follower, gitDir } = await followedRepository();
    const first = await tree.commit('Heard');
    await push('main');
    const hook = fs.readFileSync(`${gitDir}/hooks/post-receive`);
    fs.writeFileSync(
      `${gitDir}/hooks/post-receive`,
      `#!/bin/sh\nkill -9 -${bellows.programs.get('git-hook-service').pid}\n`,
    );
    const second = await tree.commit('Unheard');
    await tree.git('push', 'origin', 'main').catch(() => undefined);
    await bellows.programs.get('git-hook-service').exitCode();
    await expect(tree.git('fetch')).rejects.toThrow(/unavailable/);
    expect(follower.received('Push')).toHaveLength(1);

    fs.writeFileSync(`${gitDir}/hooks/post-receive`, hook);
    await bellows.startService('git-hook-service');
    await follower.receives('the unheard push', ({ hashAfter }) => hashAfter === second);
    const third = await tree.commit('Heard again');
    await push('main');
    expect(follower.received('Push').slice(1)).toMatchObject([
      { hashBefore: first, hashAfter: second, attributedTo: owner.id },
      { hashBefore: second, hashAfter: third },
    ]);
  });
});

describe('smart HTTP', () => {
  test.each(['0', '2'])(
    'a stranger clones a large push over protocol %s, on the branch that was pushed',
    async (version) => {
      const { repository, tree, push } = await followedRepository('trunk');
      const content = randomBytes(5_000_000);
      await tree.commit('Large', { 'large.bin': content });
      await push('trunk');
      const clone = await WorkTree.clone([repository.cloneUri].flat()[0], '-c', `protocol.version=${version}`);
      expect(clone.read('large.bin').equals(content)).toBe(true);
      expect(await clone.git('branch', '--show-current')).toBe('trunk');
    },
  );

  test('a fetch that git compresses is understood', async () => {
    const { repository, tree, push } = await followedRepository();
    const commits = Array.from(
      { length: 60 },
      (_, n) => `commit refs/heads/b${n}\ncommitter T <t@example.org> ${1e9} +0000\ndata <<.\n${n}\n.\n`,
    );
    await tree.gitWithInput(commits.join(''), 'fast-import', '--quiet');
    expect(await push('--all')).toHaveLength(60);
    const clone = await WorkTree.clone([repository.cloneUri].flat()[0], '--bare');
    expect((await clone.git('branch')).split('\n')).toHaveLength(60);
  });

  test('only a holder of a write Grant can push, and the others are told why', async () => {
    const { repository, tree } = await followedRepository();
    await tree.commit('Mine');
    const other = await bellows.addPerson('other');
    await expect(tree.git('push', [repository.cloneUri].flat()[0], 'main')).rejects.toThrow(/could not read Username/);
    await expect(tree.git('push', owner.remote(repository, 'wrong'), 'main')).rejects.toThrow(
      /access token as the password/,
    );
    await expect(tree.git('push', other.remote(repository, owner.token), 'main')).rejects.toThrow(
      /Authentication failed/,
    );
    await expect(tree.git('push', other.remote(repository), 'main')).rejects.toThrow(/role "write"/);
    const direct = {
      body: '0000',
      headers: { 'content-type': 'application/x-git-receive-pack-request', 'bellows-pusher': owner.id },
    };
    expect((await request(`${[repository.cloneUri].flat()[0]}/git-receive-pack`, direct)).status).toBe(401);
    expect(await tree.git('ls-remote', 'origin')).toBe('');
  });

  test('a push over the size limit is refused with the reason', async () => {
    const { tree, push } = await followedRepository();
    await tree.commit('Too large', { 'large.bin': randomBytes(36_000_000) });
    await expect(push('main')).rejects.toThrow(/exceeds maximum allowed size/);
    expect(await tree.git('ls-remote', 'origin')).toBe('');
  });

  test('the hook service answers only the gateway and the hooks of a push under way', async () => {
    const service = `http://localhost:${bellows.programs.get('git-hook-service').env.PORT}`;
    const body = `${'0'.repeat(40)} ${'1'.repeat(40)} refs/heads/forged\n`;
    for (const token of [undefined, 'guess', owner.token]) {
      expect((await request(`${service}/hooks/post-receive`, { body, token })).status).toBe(401);
      expect((await request(`${service}/repositories/4/git-upload-pack`, { token })).status).toBe(401);
    }
  });

  test('a repository that is missing from its volume is an error, not an empty repository', async () => {
    const { tree, push, gitDir } = await followedRepository();
    await tree.commit('Stored');
    await push('main');
    fs.renameSync(gitDir, `${gitDir}.away`);
    await expect(tree.git('ls-remote', 'origin')).rejects.toThrow(/unavailable/);
  });
});

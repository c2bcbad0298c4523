import { followedRepository } from '../../e2e/support/followed.js';
import { items, read, statusOf } from '../../e2e/support/http.js';
import { isSigned, Peer } from '../../e2e/support/peer.js';
import { Instance } from '../support/instance.js';

let bellows: Instance, peer: Peer, owner;

beforeAll(async () => {
  [bellows, peer] = await Promise.all([Instance.start(), Peer.start()]);
  owner = await bellows.addPerson('owner');
});

const hashesIn = (push) => push.object.orderedItems.map(({ hash }) => hash);

describe('announcing pushes', () => {
  test('a first push arrives signed, and everything that it names can be fetched', async () => {
    const { repository, tree, push } = await followedRepository(bellows, owner, peer);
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
    const { tree, push } = await followedRepository(bellows, owner, peer);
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
    const { tree, push, follower } = await followedRepository(bellows, owner, peer);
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
    const { tree, push } = await followedRepository(bellows, owner, peer);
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
    const { tree, push } = await followedRepository(bellows, owner, peer);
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
    const { tree, push } = await followedRepository(bellows, owner, peer);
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
    const { repository, tree, push } = await followedRepository(bellows, owner, peer);
    await tree.commit('Base');
    await tree.gitWithInput('n'.repeat(10_000), 'tag', '--file=-', 'v1');
    await tree.git('tag', 'latest', 'v1');
    await push('main', '--tags');
    const releases = await items((await read(repository.releasesTrackedBy)).releases);
    const notes = await Promise.all(releases.map(async (release) => (await read(release)).source.content));
    expect(notes.sort()).toEqual(['n'.repeat(10_000), `${'n'.repeat(4000)}…`]);
  });

  test('pushes that race arrive as one unbroken chain', async () => {
    const { tree, follower } = await followedRepository(bellows, owner, peer);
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
});

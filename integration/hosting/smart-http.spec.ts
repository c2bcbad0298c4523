import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { followedRepository } from '../../e2e/support/followed.js';
import { WorkTree } from '../../e2e/support/git.js';
import { request } from '../../e2e/support/http.js';
import { Peer } from '../../e2e/support/peer.js';
import { Instance } from '../support/instance.js';

let bellows: Instance, peer: Peer, owner;

beforeAll(async () => {
  [bellows, peer] = await Promise.all([Instance.start({ BELLOWS_MAX_PUSH_BYTES: 30_000_000 }), Peer.start()]);
  owner = await bellows.addPerson('owner');
});

describe('smart HTTP', () => {
  test.each(['0', '2'])(
    'a stranger clones a large push over protocol %s, on the branch that was pushed',
    async (version) => {
      const { repository, tree, push } = await followedRepository(bellows, owner, peer, 'trunk');
      const content = randomBytes(5_000_000);
      await tree.commit('Large', { 'large.bin': content });
      await push('trunk');
      const clone = await WorkTree.clone([repository.cloneUri].flat()[0], '-c', `protocol.version=${version}`);
      expect(clone.read('large.bin').equals(content)).toBe(true);
      expect(await clone.git('branch', '--show-current')).toBe('trunk');
    },
  );

  test('a fetch that git compresses is understood', async () => {
    const { repository, tree, push } = await followedRepository(bellows, owner, peer);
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
    const { repository, tree } = await followedRepository(bellows, owner, peer);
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
    const { tree, push } = await followedRepository(bellows, owner, peer);
    await tree.commit('Too large', { 'large.bin': randomBytes(36_000_000) });
    await expect(push('main')).rejects.toThrow(/exceeds maximum allowed size/);
    expect(await tree.git('ls-remote', 'origin')).toBe('');
  });

  test('a repository that is missing from its volume is an error, not an empty repository', async () => {
    const { tree, push, gitDir } = await followedRepository(bellows, owner, peer);
    await tree.commit('Stored');
    await push('main');
    fs.renameSync(gitDir, `${gitDir}.away`);
    await expect(tree.git('ls-remote', 'origin')).rejects.toThrow(/unavailable/);
  });
});

import fs from 'node:fs';
import { followedRepository } from './support/followed.js';
import { request } from './support/http.js';
import { Instance } from './support/instance.js';
import { Peer } from './support/peer.js';

let bellows: Instance, peer: Peer, owner;

beforeAll(async () => {
  [bellows, peer] = await Promise.all([Instance.configure().then((instance) => instance.startApart()), Peer.start()]);
  owner = await bellows.addPerson('owner');
});

describe('announcing pushes', () => {
  test('a push is announced once even if the service dies before its hook is heard', async () => {
    const { tree, push, follower, gitDir } = await followedRepository(bellows, owner, peer);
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
  test('the hook service answers only the gateway and the hooks of a push under way', async () => {
    const service = `http://localhost:${bellows.programs.get('git-hook-service').env.PORT}`;
    const body = `${'0'.repeat(40)} ${'1'.repeat(40)} refs/heads/forged\n`;
    for (const token of [undefined, 'guess', owner.token]) {
      expect((await request(`${service}/hooks/post-receive`, { body, token })).status).toBe(401);
      expect((await request(`${service}/repositories/4/git-upload-pack`, { token })).status).toBe(401);
    }
  });
});

import fs from 'node:fs';
import { attach } from './support/attached.js';
import { WorkTree } from './support/git.js';
import { Instance } from './support/instance.js';
import { bellows } from './support/processes.js';
import { atEnd, scratchFolder, until } from './support/scratch.js';

test('a repository on another git server keeps its own hook, and reports pushes in order, also those made while Bellows was away', async () => {
  const instance = await Instance.start();
  const owner = await instance.addPerson('owner');
  const repository = await attach(instance, 'git', { name: 'widget' });
  const [bare, tree] = [`${scratchFolder()}/it's a repository.git`, await WorkTree.init()];
  await tree.git('init', '--bare', bare);
  fs.writeFileSync(`${bare}/hooks/post-receive`, '#!/bin/sh\ncat >> seen\necho Kept >&2\n', { mode: 0o755 });
  const hook = async (args: string[], secret = repository.webhook.secret) => {
    const program = bellows(['hook', ...args], { BELLOWS_HOOK_SECRET: secret }).start();
    return `${await program.exitCode()} ${program.output}`;
  };
  const install = (folder = bare, secret?: string) =>
    hook(['install', folder, '--url', repository.webhook.url], secret);
  expect([await install(scratchFolder()), await install(bare, 'wrong'), await install(), await install()]).toEqual(
    [/^1 .*is not a git repository/, /^1 .*answered 401/, /^0 Connected/, /^0 Connected/].map((pattern) =>
      expect.stringMatching(pattern),
    ),
  );
  const waiting = () => fs.readdirSync(`${bare}/bellows/spool`).length;
  // If the test fails, the reporter that the hook started must still find nothing left to do, and end.
  atEnd(() =>
    fs.globSync('bellows/spool/*', { cwd: bare }).forEach((file) => fs.rmSync(`${bare}/${file}`, { force: true })),
  );

  const hashes = [await tree.commit('One')];
  await tree.git('push', bare, 'main');
  await owner.receives('the Push', ({ hashAfter }) => hashAfter === hashes[0]);
  await until('the spool to empty', () => waiting() === 0);

  await instance.stop();
  for (const [message, refspec] of [
    ['Two', 'main'],
    ['Three', 'main:topic'],
  ]) {
    hashes.push(await tree.commit(message));
    await tree.git('push', bare, refspec);
  }
  await tree.git('tag', '-a', 'v1', '-m', 'The *first*');
  await tree.git('push', bare, 'v1', ':topic');
  expect(waiting()).toBe(3);
  await instance.start();
  await until('the spool to empty', () => waiting() === 0);

  expect([await repository.news(), await repository.releases()]).toMatchObject([
    [
      ...['One', 'Two', 'Three'].map((summary, n) => ({
        type: 'Push',
        hashAfter: hashes[n],
        object: { totalItems: 1, orderedItems: [{ summary }] },
      })),
      { type: 'Delete', object: { name: 'topic' } },
    ],
    [{ name: 'v1', content: '<p>The <em>first</em></p>', origin: { hash: hashes[2] } }],
  ]);
  expect([fs.readFileSync(`${bare}/seen`, 'utf8').trim().split('\n').length, await hook(['flush', bare])]).toEqual([
    5,
    '0 Pushes reported: 0\n',
  ]);
});

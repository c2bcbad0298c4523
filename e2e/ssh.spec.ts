import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { grantFor, invite, link } from './support/access.js';
import { WorkTree } from './support/git.js';
import { read, statusOf } from './support/http.js';
import { Instance } from './support/instance.js';
import type { Person } from './support/person.js';
import { scratchFolder, until } from './support/scratch.js';
import { addSshKey, newSshKey, withGrant } from './support/ssh.js';

let bellows: Instance, owner: Person, visitor: Person, ownerKey: Awaited<ReturnType<typeof addSshKey>>;

beforeAll(async () => {
  bellows = await Instance.start();
  const { host } = await bellows.admin('/tenants', { host: `127.0.0.1:${bellows.env.PORT}` });
  [owner, visitor] = await Promise.all([bellows.addPerson('owner'), bellows.addPerson('visitor', { host })]);
  ownerKey = await addSshKey(owner);
});

async function scene(properties = {}, key = ownerKey) {
  const [repository, tree] = await Promise.all([owner.createRepository('widget', properties), WorkTree.init()]);
  tree.env = key.env;
  return { repository, tree, address: repository.pushUri[1], hash: await tree.commit('Start') };
}

describe('keys', () => {
  const add = (content: string, person = owner) =>
    person.submit({ type: 'Create', object: { type: 'SshPublicKey', content } });

  test('one is taken as people paste it, listed on its owner, renamed and deleted', async () => {
    const { line } = newSshKey();
    const [type, key] = line.split(' ');
    const { object } = await read((await add(`\uFEFF# Mine\r\n  ${type} \t${key}  my  laptop \r\n\r\n`)).json.id);
    expect([await read(object), (await read(owner.id)).sshKey]).toMatchObject([
      { name: 'my  laptop', content: `${type} ${key}`, attributedTo: owner.id },
      [ownerKey.id, object.id],
    ]);
    const update = (changes: object) => owner.submit({ type: 'Update', object: { id: object.id, ...changes } });
    expect([
      (await add(line)).status,
      (await update({ content: ownerKey.line })).status,
      (await update({ name: 'Old' })).status,
    ]).toEqual([409, 400, 201]);
    await owner.post({ type: 'Delete', object: object.id });
    expect([await statusOf(object), (await read(owner.id)).sshKey]).toEqual([410, [ownerKey.id]]);
  });

  test('what is no usable key gets a message that says why', async () => {
    const { file, line } = newSshKey();
    const cases = [
      [fs.readFileSync(file, 'utf8'), /private key/],
      [line + ownerKey.line, /more than one/],
      [`${line.slice(0, 50)}\n${line.slice(50)}`, /cut or wrapped/],
      [line.replace('ssh-ed25519', 'ssh-rsa'), /damaged/],
      [newSshKey('rsa', '-b', '1024').line, /2,048 bits/],
      ['hello', /must be an OpenSSH public key/],
    ] as const;
    for (const [content, reason] of cases)
      expect((await add(content)).json).toMatchObject({ status: 400, detail: expect.stringMatching(reason) });
  });
});

test.each([['ed25519'], ['rsa', '-b', '2048'], ['ecdsa']])(
  'a push with a key of the type %s reaches a follower',
  async (...type) => {
    const { repository, tree, address, hash } = await scene({}, await addSshKey(owner, newSshKey(...type)));
    await visitor.follow(repository);
    await tree.git('push', address, 'main');
    expect(
      await visitor.receives('the Push', ({ actor, type }) => actor === repository.id && type === 'Push'),
    ).toMatchObject({
      attributedTo: owner.id,
      hashAfter: hash,
      object: { totalItems: 1, orderedItems: [{ summary: 'Start' }] },
    });
  },
);

test('a pack larger than every buffer goes up and comes down, in each version of the protocol', async () => {
  const { tree, address } = await scene();
  const noise = randomBytes(6_000_000);
  await tree.commit('Noise', { noise });
  await tree.git('push', address, 'main');
  for (const version of [0, 2]) {
    const clone = Object.assign(new WorkTree(), { env: newSshKey().env });
    await clone.git('-c', `protocol.version=${version}`, 'clone', address, '.');
    expect(clone.read('noise').equals(noise)).toBe(true);
  }
});

test('a collaborator from another server needs both their Grant and their key, for as long as each stands', async () => {
  const { repository, tree, address } = await scene({ visibility: 'private' });
  await tree.git('push', address, 'main');
  const [key, grant] = [await addSshKey(visitor), await invite(owner, repository, visitor, 'write')];
  const theirs = Object.assign(new WorkTree(), { env: key.env });
  await theirs.git('clone', withGrant(address, grant), '.');
  const hash = await theirs.commit('From afar');
  await theirs.git('push', 'origin', 'main');
  expect(await owner.receives('the Push', ({ hashAfter }) => hashAfter === hash)).toMatchObject({
    attributedTo: visitor.id,
  });

  const refusal = /no such repository, or the key/;
  await expect(theirs.git('ls-remote', address)).rejects.toThrow(refusal);
  await expect(
    Object.assign(new WorkTree(), { env: newSshKey().env }).git('ls-remote', withGrant(address, grant)),
  ).rejects.toThrow(refusal);
  const lesser = await invite(owner, repository, visitor, 'visit');
  await expect(theirs.git('push', withGrant(address, lesser), 'main:other')).rejects.toThrow(
    /needs the role "write"|has been revoked/,
  );
  expect(await theirs.git('ls-remote', withGrant(address, lesser), 'main')).toContain(hash);
  await visitor.post({ type: 'Delete', object: key.id });
  await expect(theirs.git('ls-remote', withGrant(address, lesser))).rejects.toThrow(refusal);
});

test('a Grant that came through a team on another server works too', async () => {
  const { repository, tree, address, hash } = await scene({ visibility: 'closed' }, await addSshKey(visitor));
  await link(owner, repository.teams, await visitor.create({ type: 'Team', name: 'Menders' }), visitor, 'write');
  await tree.git('push', withGrant(address, await grantFor(visitor, repository)), 'main');
  expect(
    await owner.receives('the Push', ({ actor, type }) => actor === repository.id && type === 'Push'),
  ).toMatchObject({ hashAfter: hash, attributedTo: visitor.id });
});

test('someone with several keys names themselves, and the right one is chosen', async () => {
  const { tree, address } = await scene();
  tree.env = { GIT_SSH_COMMAND: `${newSshKey().env.GIT_SSH_COMMAND} -i ${ownerKey.file}` };
  await expect(tree.git('push', address, 'main')).rejects.toThrow(/put your username in place of "git"/);
  await tree.git('push', address.replace('git@', 'owner@'), 'main');
});

test('nothing but the version control commands runs, and a private repository looks like a missing one', async () => {
  const { address } = await scene({ visibility: 'private' });
  const { port, pathname } = new URL(address);
  const [mark, stranger] = [`${scratchFolder()}/ran`, newSshKey()];
  const failureOf = (command: string[], key = ownerKey) =>
    key.run('git@localhost', port, command).then(
      () => 'It ran',
      ({ stderr }) => stderr,
    );
  for (const command of [
    [],
    [`touch ${mark}`],
    [`git-upload-pack '${pathname}'; touch ${mark}`],
    [`git-upload-archive '${pathname}'`],
    [`darcs apply --all --posthook 'touch ${mark}' --repodir ${pathname}`],
  ])
    expect(await failureOf(command)).toMatch(/runs only git and Darcs/);
  for (const path of ['--help', '/../../etc', `${pathname}/../..`])
    expect(await failureOf([`git-upload-pack '${path}'`])).toMatch(/nothing at this address/);
  expect(await failureOf([`darcs transfer-mode --repodir ${pathname}`])).toMatch(/is a git repository/);
  const [hidden, missing] = await Promise.all(
    [pathname, `/${'0'.repeat(32)}/widget.git`].map((path) => failureOf([`git-upload-pack '${path}'`], stranger)),
  );
  expect([hidden, fs.existsSync(mark)]).toEqual([missing, false]);
});

test('after a restart, the address and the host key are the same, and lost hooks are back before any push', async () => {
  const { repository, tree, address } = await scene();
  await tree.git('push', address, 'main');
  const [hooks] = fs.globSync(
    `${bellows.env.BELLOWS_DATA_DIR}/repositories/*/${repository.id.split('/').at(-1)}.git/hooks`,
  );
  const written = fs.readFileSync(`${hooks}/post-receive`, 'utf8');
  await bellows.stop();
  fs.rmSync(`${hooks}/pre-receive`);
  fs.writeFileSync(`${hooks}/post-receive`, '#!/bin/sh\n');
  await bellows.start();
  await until(
    'the hooks',
    () => fs.existsSync(`${hooks}/pre-receive`) && fs.readFileSync(`${hooks}/post-receive`, 'utf8') === written,
  );

  tree.env = { GIT_SSH_COMMAND: ownerKey.env.GIT_SSH_COMMAND.replace('accept-new', 'yes') };
  const hash = await tree.commit('Again');
  await tree.git('push', address, 'main');
  expect([
    (await read(repository)).pushUri[1],
    (await owner.receives('the Push', ({ hashAfter }) => hashAfter === hash)).attributedTo,
  ]).toEqual([address, owner.id]);
});

import { execFile, execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { promisify } from 'node:util';
import { rejection } from './support/access.js';
import { mergeRequest, openMergeRequest } from './support/forge.js';
import { items, read, request, statusOf } from './support/http.js';
import { Instance } from './support/instance.js';
import type { Person } from './support/person.js';
import { scratchFolder } from './support/scratch.js';
import { addSshKey, newSshKey } from './support/ssh.js';

const hasDarcs = spawnSync('darcs', ['--version']).status === 0;
const DARCS = { versionControlSystem: 'Darcs' };

class DarcsTree {
  readonly folder = `${scratchFolder()}/tree`;
  private readonly home = scratchFolder();

  constructor(private readonly env = {}) {}

  async darcs(...args: string[]) {
    const env = {
      PATH: process.env.PATH,
      HOME: this.home,
      LC_ALL: 'C.UTF-8',
      DARCS_DONT_ESCAPE_8BIT: '1',
      DARCS_SCP: 'false',
      DARCS_SFTP: 'false',
      ...this.env,
    };
    const running = promisify(execFile)('darcs', args, {
      cwd: fs.existsSync(this.folder) ? this.folder : this.home,
      env,
    });
    running.child.stdin!.end();
    return (await running).stdout;
  }

  async clone(address: string) {
    await this.darcs('clone', address, this.folder);
    return this;
  }

  record(name: string, file: string, content: string) {
    fs.writeFileSync(`${this.folder}/${file}`, content);
    return this.darcs('record', '--all', '--look-for-adds', '--author', "Zoë O'Neil <zoe@example.org>", '--name', name);
  }

  async bundle() {
    await this.darcs('send', '--all', '--dont-edit-description', '--output', `${this.home}/bundle`);
    return {
      type: 'OrderedCollection',
      orderedItems: [
        {
          type: 'Patch',
          mediaType: 'application/x-darcs-patch',
          content: fs.readFileSync(`${this.home}/bundle`, 'utf8'),
        },
      ],
    };
  }
}

test('without the darcs program, creating a Darcs repository is refused with the reason', async () => {
  const PATH = scratchFolder();
  fs.symlinkSync(execFileSync('sh', ['-c', 'command -v git']).toString().trim(), `${PATH}/git`);
  const person = await (await Instance.start({ PATH })).addPerson('owner');
  const create = (properties: object) =>
    person.ask({ type: 'Create', object: { type: 'Repository', name: 'widget', ...properties } });
  expect([await create(DARCS), await create({ versionControlSystem: 'cvs' })]).toMatchObject([
    rejection(/lacks the &quot;darcs&quot; program/),
    rejection(/git or darcs/),
  ]);
});

(hasDarcs ? describe : describe.skip)('with darcs', () => {
  let bellows: Instance, owner: Person, visitor: Person, key: Awaited<ReturnType<typeof addSshKey>>;

  beforeAll(async () => {
    // No sweep comes to the help of a posthook that does not work.
    bellows = await Instance.start({ BELLOWS_SWEEP_INTERVAL: '1d' });
    const { host } = await bellows.admin('/tenants', { host: `127.0.0.1:${bellows.env.PORT}` });
    [owner, visitor] = await Promise.all([bellows.addPerson('owner'), bellows.addPerson('visitor', { host })]);
    key = await addSshKey(owner);
  });

  async function scene(properties = {}) {
    const repository = await owner.createRepository('widget', { ...DARCS, ...properties });
    const tree = await new DarcsTree({ ...key.env, SSH_PORT: repository.sshPort }).clone(repository.cloneUri[1]);
    await tree.record('Start', 'a.txt', 'One\n');
    await tree.darcs('push', '--all');
    return { repository, tree };
  }

  const pushesOf = async (repository) => (await items(repository.outbox)).filter(({ type }) => type === 'Push');

  test('a push over SSH reaches a follower with its patches, and clones work over HTTP and SSH', async () => {
    const { repository, tree } = await scene();
    await owner.receives('the first Push', ({ actor, type }) => actor === repository.id && type === 'Push');
    await visitor.follow(repository);
    await tree.record('Añadir <b> & "c"', 'b.txt', 'Two\n');
    await tree.record('Third', 'c.txt', 'Three\n');
    await tree.darcs('push', '--all');
    const push = await visitor.receives('the Push', ({ actor, type }) => actor === repository.id && type === 'Push');
    expect(push).toMatchObject({
      attributedTo: owner.id,
      target: repository.id,
      object: {
        totalItems: 2,
        orderedItems: [
          { summary: 'Third' },
          { summary: 'Añadir &lt;b&gt; &amp; &quot;c&quot;', attributedTo: 'mailto:zoe@example.org' },
        ],
      },
    });
    expect(await read(push.object.orderedItems[1])).toMatchObject(push.object.orderedItems[1]);
    for (const address of repository.cloneUri) {
      const clone = await new DarcsTree({ ...newSshKey().env, SSH_PORT: repository.sshPort }).clone(address);
      expect(fs.readFileSync(`${clone.folder}/c.txt`, 'utf8')).toBe('Three\n');
    }
  });

  test('a stranger cannot push, a private repository is hidden, and only its patches can be read', async () => {
    const { repository } = await scene();
    const theirs = await new DarcsTree({ ...newSshKey().env, SSH_PORT: repository.sshPort }).clone(
      repository.cloneUri[1],
    );
    await theirs.record('Mine', 'mine.txt', 'Mine\n');
    await expect(theirs.darcs('push', '--all')).rejects.toThrow(/may not push/);

    const names = ['format', 'prefs/defaults', '../a.txt', 'patches/../../a.txt'];
    const command = [`darcs transfer-mode --repodir ${new URL(repository.cloneUri[1]).pathname}`];
    const { stdout } = await key.run(
      'git@localhost',
      String(repository.sshPort),
      command,
      names.map((name) => `get ${name}\n`).join(''),
    );
    expect(stdout.match(/^(?:got|error)\b/gm)).toEqual(['got', 'error', 'error', 'error']);
    const statuses = (token?: string) =>
      Promise.all(names.map((name) => statusOf(`${repository.cloneUri[0]}/_darcs/${encodeURIComponent(name)}`, token)));
    expect(await statuses()).toEqual([200, 404, 404, 404]);
    await owner.request({ type: 'Edit', object: { id: repository.id, visibility: 'private' } });
    expect([(await statuses())[0], (await statuses(owner.token))[0]]).toEqual([401, 200]);
  });

  test('a bundle is a merge request: it is shown, merged once with its author, or refused for a conflict', async () => {
    const { repository, tree } = await scene();
    const contribute = async (file: string) => {
      const theirs = await new DarcsTree().clone(repository.cloneUri[0]);
      await theirs.record(`Change ${file}`, file, 'Theirs\n');
      return openMergeRequest(visitor, repository, { object: await theirs.bundle() });
    };
    const [good, conflicting] = [await contribute('b.txt'), await contribute('a.txt')];
    const patch = await read((await read(good.attachment.object)).orderedItems[0]);
    expect([(await request(good.attachment.mrDiff.href)).text, patch.content]).toEqual([
      expect.stringContaining('+Theirs'),
      expect.stringContaining('New patches:'),
    ]);
    expect(patch.content).not.toContain(bellows.env.BELLOWS_DATA_DIR);
    await tree.record('Ours', 'a.txt', 'Ours\n');
    await tree.darcs('push', '--all');

    const apply = (ticket) => owner.ask({ type: 'Apply', object: ticket.id });
    expect([await apply(conflicting), await apply(good), await apply(good)]).toMatchObject([
      rejection(/conflicts with the repository in: a\.txt\.$/),
      { type: 'Accept' },
      rejection(/merged already/),
    ]);
    await bellows.idle();
    expect((await pushesOf(repository)).map(({ object }) => object.orderedItems.map(({ summary }) => summary))).toEqual(
      [['Change b.txt'], ['Ours'], ['Start']],
    );
    await tree.darcs('pull', '--all');
    expect(await tree.darcs('log', '--last=1')).toMatch(/Zoë O'Neil[^]*Change b\.txt/);

    const escaping = patch.content
      .replaceAll('./b.txt', './_darcs/prefs/planted')
      .replaceAll('Change b.txt', 'Escape')
      .replace(/Patch bundle hash:[^]*/, '');
    const offers = [escaping, 'Dear maintainer'].map((content) =>
      mergeRequest(repository, { object: [{ type: 'Patch', content }] }),
    );
    expect([await visitor.ask(offers[0]), await visitor.ask(offers[1])]).toMatchObject([
      rejection(/writes into/),
      rejection(/does not apply/),
    ]);

    // Not even a collaborator's push reaches the server's own files.
    await key.run(
      'git@localhost',
      String(repository.sshPort),
      [`darcs apply --all --repodir ${new URL(repository.pushUri[0]).pathname}`],
      escaping,
    );
    expect(fs.globSync(`${bellows.env.BELLOWS_DATA_DIR}/repositories/*/*.darcs/_darcs/prefs/planted`)).toEqual([]);
  });
});

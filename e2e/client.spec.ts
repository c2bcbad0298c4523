import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import path from 'node:path';
import { grantFor } from './support/access.js';
import { Desk } from './support/command.js';
import { isReady, request, statusOf } from './support/http.js';
import { Instance } from './support/instance.js';
import { Peer } from './support/peer.js';
import type { Person } from './support/person.js';
import { bellows } from './support/processes.js';
import { freePort, until } from './support/scratch.js';
let upstream: Instance, home: Instance;
let owner: Person, visitor: Person;

beforeAll(async () => {
  [upstream, home] = await Promise.all([Instance.start(), Instance.start()]);
  [owner, visitor] = [
    await upstream.addPerson('owner'),
    await home.addPerson('visitor', { passphrase: 'the passphrase' }),
  ];
});

async function commit(desk: Desk, message: string, greeting: string) {
  desk.file('README.md', greeting);
  await desk.git('add', '.');
  await desk.git('commit', '-m', message);
}

async function clone(desk: Desk, { cloneUri }) {
  await desk.bellows('setup-git');
  await desk.git('-c', 'init.defaultBranch=main', 'clone', cloneUri[0]);
  desk.cwd = path.join(desk.home, 'widget');
}

test('with only bellows and git, someone with no account upstream reports, forks, is reviewed and is merged', async () => {
  const [ours, theirs] = [new Desk(), new Desk()];
  await ours.does(['bellows', 'login', upstream.host, '--with-token'], `${owner.token}\r\n`);
  await theirs.does(['bellows', 'login', home.origin, '--with-token'], visitor.token);
  const repository = await ours.json('repo', 'create', 'widget', '-d', 'A <small> widget');
  await clone(ours, repository);
  await commit(ours, 'Start', 'Hello\n');
  await ours.git('push', 'origin', 'HEAD:main');

  const handle = `widget-releases@${upstream.host}`;
  expect(
    await theirs.bellows('issue', 'create', '-R', handle, '-t', 'The greeting is curt', '-b', 'Only *one* word.'),
  ).toMatch(/^Opened #1: The greeting is curt\nhttp/);
  await ours.does(['bellows', 'issue', 'comment', '1', '-F', '-'], 'Would you send a fix?\r\n');
  await clone(theirs, await theirs.json('repo', 'fork', handle));
  await theirs.git('switch', '-c', 'greeting');
  await commit(theirs, 'Greet at length', 'Hello, wrold\n');
  await theirs.git('push', 'origin', 'greeting');
  expect(await theirs.bellows('mr', 'create')).toMatch(/^Opened #1: Greet at length/);

  await ours.bellows('mr', 'review', '1', '--request-changes', '--line', 'README.md:1: A typo');
  expect(await theirs.bellows('mr', 'view', '1')).toMatch(
    /open, by visitor\n[^]*owner@localhost:\d+ reviewed: revise\n {2}README.md:1\n {4}A typo/,
  );
  await theirs.fails('needs a Grant of the role "write"', 'mr', 'merge', '1');
  await commit(theirs, 'Spell it', 'Hello, world\n');
  await theirs.git('push', 'origin', 'greeting');
  await until('the new version', async () => (await ours.bellows('mr', 'view', '1')).includes('Commits: 2'));
  await ours.fails(
    'latest version ends in',
    'mr',
    'review',
    '1',
    '--approve',
    '--match-head-commit',
    await theirs.git('rev-parse', 'HEAD~'),
  );
  await ours.bellows('mr', 'review', '1', '--approve');
  expect(await ours.bellows('mr', 'merge', '1', '--match-head-commit', await theirs.git('rev-parse', 'HEAD'))).toBe(
    'Merged #1.',
  );

  await ours.git('pull', 'origin', 'main');
  expect(await ours.git('log', '--format=%s')).toBe('Spell it\nGreet at length\nStart');
  expect(await theirs.bellows('issue', 'close', '#1')).toBe('Closed #1.');
  expect(await ours.bellows('issue', 'view', '1')).toMatch(
    /^#1 The greeting is curt\nclosed, by visitor@[^]* {4}Only \*one\* word.\n\nowner wrote:\n {4}Would you send a fix\?$/,
  );
  expect(await ours.bellows('mr', 'list', '-s', 'merged')).toMatch(
    /^NUMBER +STATE +TITLE +AUTHOR\n1 +merged +Greet at length +visitor@/,
  );
  expect(await ours.json('release', 'create', 'v1.0', '-t', 'First <light>')).toMatchObject({
    name: 'v1.0',
    summary: 'First &lt;light&gt;',
  });
  expect(await theirs.does(['bellows', 'credential', 'get'], `protocol=http\nhost=${upstream.host}\n`)).toBe('');
}, 300_000);

test('access, teams and projects are managed by name and by handle', async () => {
  const [ours, theirs, handle] = [Desk.of(owner), Desk.of(visitor), `@visitor@${home.host}`];
  const secret = await ours.json('repo', 'create', 'secret', '--private');
  await Promise.all([ours.bellows('team', 'create', 'crew'), ours.bellows('project', 'create', 'suite')]);
  await ours.bellows('project', 'add', 'suite', 'secret');
  await ours.bellows('team', 'add', 'crew', 'suite', '--role', 'triage');
  await ours.bellows('access', 'invite', 'crew', handle);
  await visitor.receives('the Invite', ({ type }) => type === 'Invite');
  expect(await theirs.bellows('access', 'accept')).toMatch(/^You have the role write in crew/);
  await grantFor(visitor, secret);
  expect(await theirs.bellows('repo', 'list')).toMatch(/\nsecret +triage +private +http/);
  expect(await ours.bellows('access', 'list', 'crew')).toMatch(
    /^PERSON +ROLE +ID\nvisitor@\S+ +write .*\nowner +admin/,
  );
  expect(await ours.bellows('project', 'view', 'suite')).toMatch(/hasComponent +secret/);

  await ours.bellows('access', 'remove', 'crew', handle);
  await theirs.fails(/could not be fetched/, 'issue', 'list', '-R', secret.id);
  expect(await ours.does(['bellows', 'credential', 'get'], `protocol=http\nhost=${upstream.host}\n`)).toBe(
    `username=owner\npassword=${owner.token}`,
  );
  await ours.fails('Nothing of that kind here is called "sweet"', 'project', 'view', 'sweet');
  expect(await ours.bellows('search', 'suite')).toMatch(/\nProject +suite +http/);
}, 300_000);

test('signing in through a browser keeps the token for its owner alone, and the exit code tells what went wrong', async () => {
  const desk = new Desk();
  expect(await desk.run(['bellows', 'inbox'])).toMatchObject({
    code: 4,
    stderr: expect.stringContaining('bellows login'),
  });
  await desk.fails('must use https', 'login', 'http://forge.example');

  const login = spawn(process.execPath, ['bin/bellows.js', 'login', `visitor@${home.host}`], {
    env: desk.env as NodeJS.ProcessEnv,
  });
  let said = '';
  login.stderr.on('data', (data) => (said += data));
  const [address] = await until('the address', () => /http\S+(?=\s)/.exec(said));
  const form = {
    ...Object.fromEntries(new URL(address).searchParams),
    username: 'visitor',
    passphrase: 'the passphrase',
  };
  login.stdin.write(` ${/id="code">(\w+)/.exec((await request(address, { form })).text)![1]}\n`);
  expect([
    (await once(login, 'exit'))[0],
    fs.statSync(`${desk.home}/.config/bellows/accounts.json`).mode & 0o777,
  ]).toEqual([0, 0o600]);

  const silent = (await Peer.start()).addActor();
  expect(await desk.run(['bellows', 'follow', silent.id, '--wait', '1'])).toMatchObject({
    code: 3,
    stderr: expect.stringContaining('no answer yet'),
  });
  await desk.bellows('logout');
  expect((await desk.run(['bellows', 'inbox'])).code).toBe(4);
});

test("another server's text puts nothing on the terminal that it would obey", async () => {
  const [desk, peer] = [Desk.of(visitor), await Peer.start()];
  const evil = 'a\u001b]0;b\u0007\u001b[2J\u009b1m\r\u202ec';
  const tracker = peer.addActor('tracker', { type: 'TicketTracker', name: evil, tickets: `${peer.origin}/tickets` });
  const ticket = peer.serve({
    id: `${peer.origin}/1`,
    type: 'Ticket',
    number: 1,
    summary: evil,
    content: `${evil}&#27;[2J`,
    attributedTo: tracker.id,
    context: tracker.id,
    replies: { first: { items: [{ type: 'Note', source: { content: evil } }] } },
  });
  peer.documents.set('/tickets?state=open', {
    id: `${peer.origin}/tickets?state=open`,
    type: 'OrderedCollection',
    orderedItems: [ticket],
  });
  peer.answer = async ({ activity }) =>
    (await tracker.send(visitor, { type: 'Reject', object: activity.id, summary: evil })) && 202;
  await visitor.gets(await tracker.deliver(visitor, tracker.composeNote(visitor, evil)));

  for (const args of [
    ['inbox'],
    ['inbox', '--json'],
    ['issue', 'list', '-R', tracker.id],
    ['issue', 'view', ticket.id],
    ['issue', 'create', '-R', tracker.id, '-t', 'Hello'],
  ]) {
    const { stdout, stderr } = await desk.run(['bellows', ...args]);
    expect([(stdout + stderr).includes(']0;b'), (stdout + stderr).match(/[^\P{Cc}\n]|\u202e/gu)]).toEqual([true, null]);
  }
});

test('the live inbox comes through any gateway, resumes where it left off, and ends with its token', async () => {
  const reader = await home.addPerson('reader');
  const sender = (await Peer.start()).addActor();
  const send = (text: string) => sender.deliver(reader, sender.composeNote(reader, text));
  const PORT = await freePort();
  const replica = bellows(['serve', 'api-gateway'], {
    ...home.env,
    PORT,
    BELLOWS_URL: home.origin,
    BELLOWS_SSH_PORT: await freePort(),
  }).start();
  await replica.ready(() => isReady(`http://localhost:${PORT}`));
  const listen = async (port, headers = {}) => {
    const [response] = await once(
      http.get(`http://127.0.0.1:${port}${new URL(reader.id).pathname}/events`, {
        headers: { host: home.host, authorization: `Bearer ${reader.token}`, ...headers },
      }),
      'response',
    );
    let text = '';
    response.on('data', (data) => (text += data)).on('error', () => undefined);
    const events = () =>
      [...text.matchAll(/^id: (\d+)\ndata: (.*)\n\n/gm)].map(([, id, data]) => ({
        id,
        content: JSON.parse(data).object.content,
      }));
    return {
      response,
      events: (count: number) => until(`${count} events`, () => events().length >= count && events()),
    };
  };
  await home.idle();
  expect(await statusOf(`${reader.id}/events`, visitor.token)).toBe(403);

  const watcher = bellows(['inbox', '--watch'], Desk.of(reader).env).start();
  await watcher.ready(() => watcher.output.includes('Watching'));
  const first = await listen(PORT);
  await reader.gets(await send('One<script>'));
  const [{ id, content }] = await first.events(1);
  expect([content, await replica.stop()]).toEqual(['One', 0]);
  await send('Two');
  await reader.gets(await send('Three'));
  const second = await listen(home.env.PORT, { 'last-event-id': id });
  expect((await second.events(2)).map(({ content }) => content)).toEqual(['Two', 'Three']);
  await until('the command to print them', () => /wrote: One[^]*wrote: Two[^]*wrote: Three/.test(watcher.output));

  await request(`${home.origin}/oauth/revoke`, { form: { token: reader.token } });
  await send('Four');
  expect([await watcher.exitCode(), watcher.output.includes('Four')]).toEqual([4, false]);
});

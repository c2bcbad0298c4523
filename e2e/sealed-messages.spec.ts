import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { invite, rejection } from './support/access.js';
import { Desk } from './support/command.js';
import { comment, openIssue } from './support/forge.js';
import { items, PUBLIC, read, request, statusOf } from './support/http.js';
import { Instance } from './support/instance.js';
import { isSigned, Peer } from './support/peer.js';
import type { Person } from './support/person.js';
import { testWith } from './support/processes.js';
import { until } from './support/scratch.js';
import { addSshKey, newSshKey } from './support/ssh.js';

describe("with Debian's age", () => {
  const content = randomBytes(140_000);

  testWith('age').each(['ed25519', 'rsa', 'age'])(
    'each opens what the other sealed to a key of the type %s',
    async (type) => {
      const desk = new Desk();
      await desk.does(
        type === 'age' ? ['age-keygen', '-o', 'key'] : ['ssh-keygen', '-q', '-t', type, '-N', '', '-f', 'key'],
      );
      const publicKey =
        type === 'age'
          ? await desk.does(['age-keygen', '-y', 'key'])
          : fs.readFileSync(desk.file('key.pub'), 'utf8').trim();
      desk.file('plain', content);

      expect(
        await desk.does(
          ['age', '-d', '-i', 'key'],
          `${await desk.bellows('seal', '--key', publicKey, '--message', 'Grüße')}\n`,
        ),
      ).toBe('Grüße');
      await desk.bellows(
        'seal',
        '--key',
        desk.file('keys', `\ufeff# Mine\r\n${publicKey}\r\n`),
        '--file',
        'plain',
        '--output',
        'ours.age',
      );
      await desk.does(['age', '-d', '-i', 'key', '-o', 'theirs', 'ours.age']);

      await desk.does(['age', '-r', publicKey, '-o', 'theirs.age', 'plain']);
      await desk.bellows('open', 'theirs.age', '-i', 'key', '-o', 'ours');
      expect(['theirs', 'ours'].map((name) => fs.readFileSync(desk.file(name)).equals(content))).toEqual([true, true]);
      const quoted = (await desk.does(['age', '-a', '-r', publicKey], 'Quoted'))
        .replace(/^/gm, '> ')
        .replaceAll('\n', '\r\n');
      expect(await desk.does(['bellows', 'open', '-', '-i', 'key'], `They wrote:\r\n${quoted}`)).toBe('Quoted');
    },
  );
});

test('a key with a passphrase opens it, and a wrong key, a wrong passphrase or a cut file leaves nothing behind', async () => {
  const desk = new Desk();
  await desk.does(['ssh-keygen', '-q', '-t', 'ed25519', '-a', '1', '-N', 'pass phrase', '-f', 'key']);
  desk.file('key', fs.readFileSync(desk.file('key'), 'utf8').replaceAll('\n', ' \r\n'));
  await desk.bellows('seal', '-k', 'key.pub', '-f', desk.file('plain', 'x'.repeat(200_000)), '-o', 'sealed');
  desk.file('cut', fs.readFileSync(desk.file('sealed')).subarray(0, -20));
  const files = fs.readdirSync(desk.cwd);

  await desk.fails('not sealed to any of these keys', 'open', 'sealed', '-i', newSshKey().file, '-o', 'out');
  await desk.fails('BELLOWS_KEY_PASSPHRASE', 'open', 'sealed', '-i', 'key', '-o', 'out');
  await desk.fails('no Ed25519, RSA or age key', 'seal', '-k', newSshKey('ecdsa').line, '-m', 'Hello');
  desk.env.BELLOWS_KEY_PASSPHRASE = 'wrong';
  await desk.fails('passphrase is wrong', 'open', 'sealed', '-i', 'key', '-o', 'out');
  desk.env.BELLOWS_KEY_PASSPHRASE = 'pass phrase';
  await desk.fails('damaged or cut short', 'open', 'cut', '-i', 'key', '-o', 'out');
  expect([fs.readdirSync(desk.cwd), await desk.bellows('open', 'sealed', '-i', 'key')]).toEqual([
    files,
    'x'.repeat(200_000),
  ]);
});

describe('between servers', () => {
  let instance: Instance;
  let abroad: string;
  let owner: Person, reporter: Person;
  let ownersKey, reportersKey;

  beforeAll(async () => {
    instance = await Instance.start({ BELLOWS_SWEEP_INTERVAL: '200ms' });
    abroad = await instance.addTenant('abroad', { pseudonyms: true });
    [owner, reporter] = [await instance.addPerson('the.owner'), await instance.addPerson('reporter', { host: abroad })];
    [ownersKey, reportersKey] = [await addSshKey(owner), await addSshKey(reporter)];
  });

  test('a message and its file reach the holder of an SSH key, and no server can read them', async () => {
    const [desk, ownersDesk] = [Desk.of(reporter), Desk.of(owner)];
    const note = await desk.json(
      'seal',
      `the.owner@${instance.host}`,
      '-m',
      'for your eyes',
      '-f',
      desk.file('proof', 'of an overflow'),
    );
    await owner.receives('the Note', ({ object }) => object?.id === note.id);
    expect([
      await ownersDesk.bellows('open', note.id, '-i', ownersKey.file, '-o', 'proof'),
      fs.readFileSync(ownersDesk.file('proof'), 'utf8'),
    ]).toEqual(['for your eyes', 'of an overflow']);
    expect([
      await instance.tablesHolding('for your eyes'),
      await desk.bellows('cas', 'get', note.attachment.url),
    ]).toEqual([[], expect.stringMatching(/^age-encryption.org\/v1\n-> ssh-ed25519/)]);

    const list = `${instance.origin}/The.Owner.keys`;
    expect([(await request(list)).text, await statusOf(`${instance.origin}/nobody.keys`)]).toEqual([
      `${ownersKey.line.split(' ', 2).join(' ')}\n`,
      404,
    ]);
    expect(
      await ownersDesk.does(
        ['bellows', 'open', '-', '-i', ownersKey.file],
        await desk.does(['bellows', 'seal', '-k', list], 'By the list'),
      ),
    ).toBe('By the list');
  });

  test('a confidential ticket is for its author and the maintainers, and is in nothing that others see', async () => {
    const repository = await owner.createRepository('widget', { topics: ['gadgets'] });
    const tracker = await read(repository.ticketsTrackedBy);
    const [maintainer, writer] = [
      await instance.addPerson('maintainer', { host: abroad }),
      await instance.addPerson('writer'),
    ];
    const maintainersKey = await addSshKey(maintainer);
    await invite(owner, repository, maintainer, 'maintain');
    await invite(owner, repository, writer, 'write');
    const follower = (await Peer.start()).addActor();
    for (const actor of [repository, tracker, await read(`${repository.id}/activity`)]) await follower.follow(actor);
    const open = await openIssue(owner, tracker, 'An ordinary report');
    await instance.idle();
    const heard = follower.received().length;

    const ticket = await Desk.of(reporter).json('seal', repository.id, '--ticket', '-m', 'A heap overflow');
    for (const [person, key] of [
      [owner, ownersKey],
      [maintainer, maintainersKey],
    ]) {
      await person.receives('the ticket', ({ result }) => result === ticket.id);
      expect(await Desk.of(person).bellows('open', ticket.id, '-i', key.file)).toBe('A heap overflow');
    }
    expect(await maintainer.read(`${tracker.confidentialTickets}?page=first`)).toMatchObject({
      orderedItems: [{ id: ticket.id, isConfidential: true }],
    });
    const reply = await Desk.of(owner).json('seal', ticket.id, '-m', 'Confirmed');
    await reporter.receives('the reply', ({ object }) => object?.id === reply.id);
    expect(await Desk.of(reporter).bellows('open', reply.id, '-i', reportersKey.file)).toBe('Confirmed');

    for (const loud of [
      { type: 'Note', inReplyTo: ticket.id, to: PUBLIC },
      { type: 'Announce', object: ticket.id },
      { type: 'Edit', object: { id: ticket.id, summary: 'Look' }, cc: reporter.document.followers },
    ])
      expect((await reporter.submit(loud)).json.code).toBe('not-public');
    expect(await owner.ask({ type: 'Assign', object: writer.id, target: ticket.id })).toMatchObject(
      rejection(/only to its author/),
    );
    expect(
      await owner.ask({ type: 'Offer', object: { type: 'TicketDependency', subject: open.id, object: ticket.id } }),
    ).toMatchObject(rejection(/confidential/));
    for (const request of [
      { type: 'Resolve', object: ticket.id },
      { type: 'Assign', object: writer.id, target: ticket.id },
    ])
      expect(await writer.ask(request)).toMatchObject(rejection(/role \S+maintain/));
    expect(await follower.answerTo(await follower.send(tracker, { type: 'Follow', object: ticket.id }))).toMatchObject(
      rejection(/role \S+maintain/),
    );

    await owner.request({ type: 'Remove', object: maintainer.id, origin: repository.id });
    const afterwards = await comment(owner, ticket, 'Mended');
    const closed = await owner.request({ type: 'Resolve', object: ticket.id });
    await instance.idle();
    expect(JSON.stringify(await maintainer.received())).not.toContain(afterwards.id);
    await expect(maintainer.read(ticket)).rejects.toThrow('404');
    const hidden = [ticket, ticket.replies, ticket.history, tracker.confidentialTickets, reply, afterwards, closed];
    for (const token of [undefined, writer.token])
      expect(await Promise.all(hidden.map((each) => statusOf(each, token)))).toEqual(hidden.map(() => 404));

    const listings = [
      `${tracker.tickets}?state=all`,
      tracker.outbox,
      repository.outbox,
      owner.document.outbox,
      reporter.document.outbox,
      `${repository.id}/activity/outbox`,
      `${owner.id}/activity/outbox`,
      `${instance.origin}/search?q=report`,
    ];
    const shown = JSON.stringify(await Promise.all(listings.map((each) => items(each))));
    expect([
      shown.includes(open.id),
      shown.includes(ticket.id),
      /Confidential report|AGE ENCRYPTED/.test(shown),
    ]).toEqual([true, false, false]);
    expect(
      follower
        .received()
        .slice(heard)
        .map(({ type }) => type),
    ).toEqual(['Reject']);
  });

  test('a tracker that does not say that it keeps tickets confidential is not sent one', async () => {
    const tracker = (await Peer.start()).addActor('tracker', { type: 'TicketTracker' });
    const { json } = await reporter.submit({
      type: 'Offer',
      target: tracker.id,
      object: { type: 'Ticket', summary: 'Hush', isConfidential: true },
    });
    expect(json.detail).toContain('takes no confidential tickets');
  });

  test('nothing that a pseudonym sends or serves leads to its maker, and afterwards its keys are gone and its id answers 410', async () => {
    const peer = await Peer.start();
    const key = newSshKey();
    const recipient = peer.addActor('maintainer', { sshKey: [{ type: 'SshPublicKey', content: key.line }] });
    await Desk.of(owner).fails('does not allow pseudonyms', 'seal', recipient.id, '--throwaway', '-m', 'Hello');

    const desk = Desk.of(reporter);
    const note = await desk.json(
      'seal',
      recipient.id,
      '--throwaway',
      '--lifetime',
      '2h',
      '-m',
      'A tip',
      '-f',
      desk.file('proof', 'Here'),
    );
    const delivery = await peer.receives('the Note', ({ object }) => object.id === note.id);
    const pseudonym = await read(note.attributedTo);
    expect([await isSigned(delivery), Math.round((Date.parse(pseudonym.endTime) - Date.now()) / 3_600_000)]).toEqual([
      true,
      2,
    ]);
    expect(await desk.does(['bellows', 'open', '-', '-i', key.file], delivery.activity.object.content)).toBe('A tip');
    const exposed = JSON.stringify([
      peer.gets,
      peer.attempts,
      pseudonym,
      await items(pseudonym.outbox),
      await instance.sql('SELECT payer FROM chunks ORDER BY kept_until DESC LIMIT 1'),
    ]);
    for (const trace of [
      reporter.id.split('/').at(-1),
      'reporter',
      reporter.document.publicKey.publicKeyPem.slice(80, 120),
    ])
      expect(exposed).not.toContain(trace);

    const thanks = await desk.bellows(
      'seal',
      '-k',
      `http://${abroad}/${pseudonym.preferredUsername}.keys`,
      '-m',
      'Thank you',
    );
    const reply = await recipient.deliver(pseudonym, recipient.composeNote(pseudonym, thanks));
    await instance.idle();
    expect(await desk.bellows('open', reply.id, '--as', pseudonym.preferredUsername)).toBe('Thank you');
    peer.answer = () => 503;
    const unsent = await desk.json('seal', recipient.id, '-m', 'Late', '--as', pseudonym.preferredUsername);
    await instance.sql('UPDATE pseudonyms SET ends_at = now()');
    await until('its end', async () => (await statusOf(pseudonym)) === 410);
    await instance.idle();
    const application = peer.addActor('server', { type: 'Application' });
    expect([
      (await application.get(pseudonym)).status,
      (await desk.run(['bellows', 'inbox', '--as', pseudonym.preferredUsername])).code,
    ]).toEqual([410, 4]);
    expect(
      await instance.sql('SELECT FROM actor_keys JOIN actors a ON a.id = actor_id WHERE uri = $1', pseudonym.id),
    ).toEqual([]);
    expect(
      peer.received.filter(({ activity }) => activity.type === 'Delete' || activity.object.id === unsent.id),
    ).toEqual([]);
  });
});

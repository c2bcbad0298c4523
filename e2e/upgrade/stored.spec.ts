import fs from 'node:fs';
import { Webhook } from 'standardwebhooks';
import { grantFor, rejection, rename } from '../support/access.js';
import { comment, eventually, newVersionOf, openIssue, tipOf } from '../support/forge.js';
import { WorkTree } from '../support/git.js';
import { items, PUBLIC, read, request, statusOf } from '../support/http.js';
import { isSigned } from '../support/peer.js';
import { testWith } from '../support/processes.js';
import { until } from '../support/scratch.js';
import { withGrant } from '../support/ssh.js';
import { cloneDarcs, pushDarcs } from './darcs.js';
import { OldDesk, quiet, reportRelease, useTodaysCode } from './release.js';
import { PASSING_TABLES, ReleasedDatabase } from './released-schema.js';
import { RELEASES } from './releases.js';
import { authorize, CookieJar, PASSPHRASE, redeem } from './stored/accounts.js';
import { crawl, losses, readAll, type Readings, valuesIn, withoutDeletedText } from './stored/crawl.js';
import { fill, readersOf, seedsOf, type World } from './stored/fill.js';

const TYPES =
  `Person Application Factory Repository TicketTracker PatchTracker ReleaseTracker Project Team Roadmap Workflow
  Ticket TicketDependency Patch Review ReviewThread Approval Release Milestone Field Enum EnumValue Branch Commit
  Note Article SshPublicKey Tombstone Grant Revoke Invite Join Push Follow Like Announce Block Flag`.split(/\s+/);

const routesOf = async ({ origin }) =>
  Object.entries((await read(`${origin}/openapi.json`)).paths).flatMap(([path, methods]) =>
    Object.keys(methods).map((method) => `${method} ${path.replace(/{\w+}/g, '{}')}`),
  );

describe.each(RELEASES)('what a release of format $format stored', (release) => {
  let world: World, emptyTables: string[], routes: string[], before: Readings, after: Readings;

  beforeAll(async () => {
    world = await fill(release);
    const { instance, other, suspended } = world;
    const origins = [instance.origin, other.origin, `http://${suspended}`];
    const { addresses, readings } = await crawl(readersOf(world), origins, seedsOf(world));
    [before, routes] = [readings, await routesOf(instance)];
    emptyTables = await new ReleasedDatabase(instance).emptyTables();

    await instance.stop();
    useTodaysCode(instance);
    await instance.start();
    await quiet(instance);
    after = await readAll(readersOf(world), addresses);
  }, 600_000);

  test('has rows in every table, and the readers saw every kind of document', () => {
    // The test of waiting work fills the passing ones.
    expect(emptyTables).toEqual(PASSING_TABLES);
    const seen = new Set(valuesIn(before).map((value) => value?.type));
    expect(TYPES.filter((type) => !seen.has(type))).toEqual([]);
    // What the release failed to answer could not be compared.
    const failures = Object.values(before)
      .flatMap(Object.entries)
      .filter(
        ([address, { status }]) => (status === 429 || status >= 500) && !address.includes(`//${world.suspended}`),
      );
    expect(failures).toEqual([]);
  });

  test('reads the same to every reader, through routes that are all still there', async () => {
    expect(losses(withoutDeletedText(before), after).slice(0, 20)).toEqual([]);
    expect(new Set(routes).difference(new Set(await routesOf(world.instance)))).toEqual(new Set());
  });

  test('stays private where it was, and shows no script', () => {
    const { secret, hidden, hiddenComment, notes, sealed } = world;
    const readersOf = ({ id }) =>
      Object.keys(after)
        .filter((name) => after[name][id]?.body.id === id)
        .sort();
    expect(
      [secret.issues, hidden, hiddenComment, notes.direct, notes.forFollowers, sealed.ticket].map(readersOf),
    ).toEqual([
      ['member', 'owner', 'remote'],
      ['member', 'owner', 'remote'],
      ['member', 'owner', 'remote'],
      ['member', 'owner', 'remote'],
      ['owner', 'remote'],
      ['member', 'owner'],
    ]);
    // The comparison allows new properties, and none of them may give anything away.
    expect(JSON.stringify([after.anonymous])).not.toMatch(/hidden flaw|Between us|For you alone|For followers|"bcc"/);
    expect(valuesIn(after).filter((value) => /steal\(/.test(value?.content))).toEqual([]);
  });

  test('shows on the pages, to a browser that signed in before', async () => {
    const { browser, instance, widget, secret, issue, hidden, proposal, notes, project } = world;
    const pageOf = async ({ id }, jar = browser) => {
      const { status, text } = await jar.open(new URL(id).pathname);
      return status === 200 ? text : status;
    };
    const shown = [widget.repository, issue, proposal, hidden, notes.scripted, project];
    expect(await Promise.all(shown.map((each) => pageOf(each)))).toEqual(
      ['<em>all</em>', '<em>every</em>', '<em>typo</em>', 'Between us', 'Harmless', 'secret'].map((text) =>
        expect.stringContaining(text),
      ),
    );
    expect(await pageOf(notes.scripted)).not.toContain('steal(');
    expect(await pageOf(secret.repository, new CookieJar(instance.origin))).toBe(404);
    expect((await browser.submit('/forms/issue-token', { scope: 'git' })).text).toContain('Your new token');
  });

  test('lets in the same tokens, codes and passphrases, and no others', async () => {
    const { instance, tokens, app, code, mailedToken, other, owner } = world;
    const credentials = async (token: string) => {
      const { status, json } = await request(`${instance.origin}/oauth/verify_credentials`, { token });
      return status === 200 ? `${json.username} ${json.scope}` : status;
    };
    const redeemed = async (each?: string) => (await redeem(instance, app, each)).json.access_token;
    const given = [tokens.readonly, tokens.git, tokens.granted, tokens.revoked, await redeemed(code)];
    expect(await Promise.all(given.map(credentials))).toEqual([
      'owner readonly',
      'owner git',
      'member read',
      401,
      'owner read',
    ]);
    expect((await request(owner.document.outbox, { token: tokens.readonly, json: { type: 'Note' } })).status).toBe(403);

    const form = { username: 'unverified', token: mailedToken };
    expect((await request(`${instance.origin}/register/verify`, { token: tokens.app, form })).status).toBe(200);
    expect(await credentials(await redeemed(await authorize(instance, app, 'unverified')))).toBe('unverified read');
    const signIn = async (passphrase: string) =>
      (await new CookieJar(instance.origin).submit('/forms/sign-in', { username: 'member', passphrase })).status;
    expect([await signIn(PASSPHRASE), await signIn('another one')]).toEqual([303, 401]);

    const people = (host: string) => statusOf(`${instance.origin}/admin/v1/tenants/${host}/people`, tokens.tenantAdmin);
    expect([await people(other.host), await people(instance.host)]).toEqual([200, 403]);
  });

  test('keeps its quotas, blocks, suspension and archiving in force', async () => {
    const { instance, other, suspended, sleeper, blocked, rude, owner, member, archived } = world;
    const add = async (host: string, username: string) =>
      (await instance.call('POST', `/tenants/${host}/people`, { json: { username } })).status;
    expect([await add(other.host, 'second'), await add(instance.host, 'leaver')]).toEqual([403, 409]);
    expect((await blocked.post(owner.inbox, blocked.composeNote(owner))).status).toBe(403);
    const insult = await rude.deliver(member, rude.composeNote(member));
    await quiet(instance);
    expect((await member.received()).map(({ id }) => id)).not.toContain(insult.id);
    expect(await rename(owner, archived, 'revived')).toMatchObject(rejection(/archived/));
    await instance.admin(`/tenants/${suspended}/resume`, {}, 200);
    expect(losses(sleeper.document, await sleeper.read(sleeper))).toEqual([]);
  });

  test('takes clones and pushes at the old addresses, with the old keys and Grants', async () => {
    const { owner, stranger, secret, widget, keys, tokens, teamGrant, remote, mirror } = world;
    const hash = await secret.tree.commit('After');
    await secret.tree.git('push', owner.remote(secret.repository, tokens.git), 'main');
    const theirs = Object.assign(new WorkTree(), { env: keys.visitor.env });
    await theirs.git('clone', withGrant(secret.repository.cloneUri[1], teamGrant), '.');
    expect(await theirs.git('log', '--format=%H')).toBe(`${hash}\n${secret.first}`);
    await expect(WorkTree.clone(stranger.remote(secret.repository))).rejects.toThrow(/not found/);

    // The host key is the one that this key's known_hosts got from the release.
    const ours = Object.assign(new WorkTree(), { env: keys.owner.env });
    await ours.git('clone', widget.repository.cloneUri[1], '.');
    await ours.git('fsck');
    expect(await ours.git('for-each-ref', '--format=%(refname:short)', 'refs/remotes/*/[a-z]*', 'refs/tags')).toBe(
      'origin/größe\norigin/main\nv1',
    );
    const [hashBefore, hashAfter] = [await tipOf(ours), await ours.commit('Over SSH')];
    await ours.git('push', 'origin', 'main');
    expect(await remote.receives('the Push', (push) => push.hashAfter === hashAfter)).toMatchObject({ hashBefore });
    await until('the mirror to follow', async () =>
      (await ours.git('ls-remote', mirror.cloneUri[0], 'main')).includes(hashAfter),
    );
  });

  testWith('darcs')('takes Darcs clones and pushes', async () => {
    const { repository, desk } = world.darcs!;
    await pushDarcs(desk, 'Second');
    const push = await world.owner.receives(
      'the Push',
      ({ actor, object }) => actor === repository.id && object.orderedItems?.[0].summary === 'Second',
    );
    const clone = await cloneDarcs(repository.cloneUri[0]);
    expect([push.object.totalItems, fs.readFileSync(clone.file('First.txt'), 'utf8')]).toEqual([1, 'First\n']);
  });

  test('finishes what was left open: an invitation, a request to join, a follow and a merge request', async () => {
    const { owner, member, stranger, applicant, openFollow, invitation, join, widget, project } = world;
    await member.post({ type: 'Accept', object: invitation });
    await owner.post({ type: 'Accept', object: join.id });
    await member.post({ type: 'Accept', object: openFollow.id });
    await Promise.all([grantFor(member, widget.repository, 'write'), grantFor(stranger, project, 'visit')]);
    expect(await applicant.answerTo(openFollow)).toMatchObject({ type: 'Accept' });

    const { proposal, forkTree } = world;
    const merge = () => owner.ask({ type: 'Apply', object: proposal.id });
    await forkTree.commit('Spell it', { 'greeting.txt': 'Hello, world\n' });
    await forkTree.git('push', 'origin', 'greeting');
    await newVersionOf(proposal);
    expect(await merge()).toMatchObject({ type: 'Reject' });
    await owner.request({ type: 'Offer', object: { type: 'Review', context: proposal.id, verdict: 'approve' } });
    expect(await merge()).toMatchObject({ type: 'Accept' });
    expect(String((await WorkTree.clone(widget.repository.cloneUri[0])).read('greeting.txt'))).toBe('Hello, world\n');
  });

  test('goes on with peers: their keys, Grants and duplicates, and a dead letter', async () => {
    const { instance, owner, stranger, peer, remote, refuser, secret, notes } = world;
    const { grant, revokedGrant, received, like, deadLetter } = world;
    const note = await owner.note('After', { to: PUBLIC });
    const delivery = await peer.receives('the Note', ({ id }) => id === note.id);
    expect(await isSigned(delivery, before.anonymous[owner.id].body.publicKey)).toBe(true);

    const offer = { type: 'Offer', target: secret.issues.id, object: { type: 'Ticket', summary: 'Still here' } };
    const sent = await remote.send(secret.issues, { ...offer, capability: grant.id });
    expect(await remote.answerTo(sent)).toMatchObject({ type: 'Accept' });
    expect(await stranger.ask({ ...offer, capability: revokedGrant.id })).toMatchObject({ type: 'Reject' });

    await remote.deliver(owner, received);
    await remote.send(owner, { type: 'Undo', object: like.id });
    await eventually(notes.html.likes, undefined, ({ totalItems }) => totalItems === 0);
    await instance.admin('/dead-letters/replay', { all: true }, 200);
    await quiet(instance);
    expect((await owner.received()).filter(({ id }) => id === received.id)).toHaveLength(1);
    expect(refuser.received().map(({ id }) => id)).toEqual([deadLetter.id]);
  });

  test('sends an earlier webhook, which asked for every event, none of the types that came later', async () => {
    const { instance, owner, widget, receiver } = world;
    const before = receiver.received.length;
    const [{ id }] = await items(widget.issues.tickets, owner.token);
    await owner.request({ type: 'Edit', object: { id, summary: 'Renamed' } });
    await comment(owner, id, 'After the edit');
    await receiver.receives('the comment', ({ data }) => data.comment?.text === 'After the edit');
    await quiet(instance);
    expect(receiver.received.slice(before).map(({ activity }) => activity.type)).toEqual(['comment.created']);
  });

  test('numbers on from its last ticket, and keeps the secrets of webhooks in both directions', async () => {
    const { instance, stranger, widget, receiver, webhook, attached } = world;
    const issue = await openIssue(stranger, widget.issues, 'After');
    // Three local issues, one of them deleted, a remote one and a confidential one came before.
    expect(issue.number).toBe(6);
    const { body, headers } = await receiver.receives('the event', ({ data }) => data.ticket?.id === issue.id);
    expect(new Webhook(webhook.secret).verify(String(body), headers)).toMatchObject({ type: 'ticket.opened' });

    const answers = [
      await reportRelease(attached.webhook, 'v1', 'the first delivery'),
      await reportRelease({ ...attached.webhook, secret: 'another secret' }, 'v2'),
      await reportRelease(attached.webhook, 'v3'),
    ];
    expect(answers.map(({ status }) => status)).toEqual([200, 401, 202]);
    await quiet(instance);
    const { releases } = await read((await read(attached)).releasesTrackedBy);
    expect((await items(releases)).map(({ name }) => name)).toEqual(['v3', 'v1']);
  });

  test("is read by the release's command, which also opens what it sealed", async () => {
    const { desk, sealed, keys, issue } = world;
    const outputs = await Promise.all([
      desk.bellows('repo', 'list'),
      desk.bellows('issue', 'list', '-R', 'widget'),
      desk.bellows('issue', 'view', issue.id),
      desk.bellows('mr', 'view', '1', '-R', 'widget'),
      desk.bellows('access', 'list', 'secret'),
      desk.bellows('project', 'view', 'suite'),
      desk.bellows('search', 'widget'),
      desk.bellows('inbox', '-n', '500'),
      desk.bellows('ssh-key', 'list'),
      desk.bellows('open', sealed.ticket.id, '-i', keys.owner.file),
    ]);
    expect(outputs).toEqual(
      [
        /\nsecret +admin +private/,
        /\n1 +open +It <breaks> & "burns" +visitor@/,
        /On \*every\* start[^]*A \*better\* reply/,
        /merged, by visitor@/,
        /\nmember +write/,
        /hasComponent +secret/,
        /\nRepository +widget/,
        /wrote: A bold link & größe/,
        /someone@laptop/,
        /^A heap overflow$/,
      ].map((pattern) => expect.stringMatching(pattern)),
    );
    await desk.bellows('open', sealed.message.id, '-i', keys.owner.file, '-o', desk.file('opened'));
    expect(fs.readFileSync(desk.file('opened'), 'utf8')).toBe(sealed.content);
    expect(await desk.bellows('cas', 'get', sealed.magnet)).toBe(sealed.content);
  });

  test("takes a whole contribution from the release's command", async () => {
    const { desk: ours, visitor } = world;
    const theirs = OldDesk.signedIn(release, visitor);
    const commitIn = async (desk: OldDesk, { cloneUri }, branch: string) => {
      await desk.bellows('setup-git');
      await desk.git('clone', cloneUri[0], 'gadget');
      desk.cwd = desk.file('gadget');
      await desk.git('switch', '-C', branch);
      desk.file(`${branch}.txt`, 'Hello\n');
      await desk.git('add', '.');
      await desk.git('commit', '-m', `Add ${branch}`);
      await desk.git('push', 'origin', branch);
    };
    const gadget = await ours.json('repo', 'create', 'gadget');
    await commitIn(ours, gadget, 'main');
    await commitIn(theirs, await theirs.json('repo', 'fork', gadget.id), 'mend');
    expect(await theirs.bellows('issue', 'create', '-t', 'Curt', '-b', 'One *word*')).toMatch(/^Opened #1: Curt/);
    expect(await theirs.bellows('mr', 'create')).toMatch(/^Opened #1: Add mend/);
    await ours.bellows('issue', 'comment', '1', '-b', 'Indeed');
    await ours.bellows('mr', 'review', '1', '--approve');
    await theirs.fails('needs a Grant of the role "write"', 'mr', 'merge', '1');
    expect(await ours.bellows('mr', 'merge', '1')).toBe('Merged #1.');
    expect(await ours.bellows('issue', 'close', '1')).toBe('Closed #1.');
    expect(await ours.git('ls-remote', 'origin', 'main')).toContain(await theirs.git('rev-parse', 'HEAD'));
    expect(await ours.json('release', 'create', 'v1')).toMatchObject({ type: 'Release', name: 'v1' });
    expect(await theirs.bellows('follow', gadget.id)).toBe('You follow gadget.');
    await visitor.gets((await ours.json('access', 'invite', 'gadget', visitor.id)).id);
    expect(await theirs.bellows('access', 'accept')).toMatch(/^You have the role write in gadget/);
  });

  test("is run by the release's admin commands", async () => {
    const { instance, owner, deadLetter } = world;
    const { BELLOWS_ADMIN_TOKEN } = instance.env;
    const desk = new OldDesk(release, { BELLOWS_URL: instance.origin, BELLOWS_ADMIN_TOKEN });
    const admin = (line: string) => desk.bellows('admin', ...line.split(' '));
    const host = `new.${instance.host}`;
    await admin(`tenants create ${host} --registration open`);
    const { id, token } = JSON.parse(await admin(`people create ${host} newcomer --json`));
    await Promise.all([admin(`blocks add three.example --tenant ${host}`), admin(`keys rotate ${owner.id}`)]);
    expect(await statusOf(`${id}/inbox`, token)).toBe(200);
    expect((await read(owner)).publicKey.id).not.toBe(before.anonymous[owner.id].body.publicKey.id);
    const expected = {
      'tenants list': host,
      [`people list ${instance.host}`]: 'owner@example.org',
      [`blocks export --tenant ${host} --format text`]: 'three.example',
      'reports list': 'No, <you>',
      [`history ${deadLetter.id}`]: 'published',
      queues: 'delivery',
      audit: 'newcomer',
    };
    expect(await Promise.all(Object.keys(expected).map(admin))).toEqual(
      Object.values(expected).map((text) => expect.stringContaining(text)),
    );
  });
});

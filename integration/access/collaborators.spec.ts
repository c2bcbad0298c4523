import { grantFor, grantsOf, invite, rejection, rename, rolesIn, settled } from '../../e2e/support/access.js';
import { WorkTree } from '../../e2e/support/git.js';
import { items, PUBLIC, statusOf } from '../../e2e/support/http.js';
import { Peer } from '../../e2e/support/peer.js';
import type { Person } from '../../e2e/support/person.js';
import { Instance } from '../support/instance.js';

let home: Instance, away: Instance, peer: Peer, owner: Person, secondTenant: string;
let count = 0;
const name = () => `person${count++}`;

beforeAll(async () => {
  [home, away, peer] = await Promise.all([
    Instance.start({ BELLOWS_SWEEP_INTERVAL: '500ms' }),
    Instance.start(),
    Peer.start(),
  ]);
  secondTenant = (await home.admin('/tenants', { host: `second.${home.host}` })).host;
  owner = await home.addPerson('owner');
});

describe.each([
  ['in one tenant', () => home.addPerson(name())],
  ['on another tenant', () => home.addPerson(name(), { host: secondTenant })],
  ['on another server', () => away.addPerson(name())],
])('with a collaborator %s', (_where, addPerson) => {
  let guest: Person;
  beforeAll(async () => {
    guest = await addPerson();
  });
  const invitations = async () => (
    await settled([home, away]),
    (await items(guest.document.invitations, guest.token)).map(({ id }) => id)
  );
  const inviteTo = async (resource) =>
    (await owner.request({ type: 'Invite', object: guest.id, target: resource.id, instrument: 'admin' })).object;

  test('an Invite to a private repository gives access, and a Remove takes it away', async () => {
    const repository = await owner.createRepository('secret', { visibility: 'private' });
    const grant = await invite(owner, repository, guest, 'admin');
    expect(grant).toMatchObject({
      actor: repository.id,
      context: repository.id,
      target: guest.id,
      object: 'admin',
      allows: 'invoke',
    });
    await guest.receives(
      "the resource's Accept",
      ({ type, actor, object }) => type === 'Accept' && actor === repository.id && object === grant.fulfills,
    );
    expect([await invitations(), await rolesIn(repository.collaborators, owner.token)]).toEqual([
      [],
      { [owner.id]: 'admin', [guest.id]: 'admin' },
    ]);
    expect((await rename(guest, repository, 'ours')).type).toBe('Accept');

    const { object: remove } = await owner.request({
      type: 'Remove',
      object: guest.id,
      origin: repository.collaborators,
    });
    expect(
      await guest.receives('the Revoke', ({ type, object }) => type === 'Revoke' && object === grant.id),
    ).toMatchObject({ fulfills: remove });
    expect((await grantsOf(guest)).map(({ id }) => id)).not.toContain(grant.id);
    expect((await guest.submit({ type: 'Edit', object: { id: repository.id, name: 'mine' } })).status).toBe(422);
  });

  test('an Invite that is declined or taken back gives nothing', async () => {
    const project = await owner.create({ type: 'Project', name: 'Project' });
    const [declined, undone] = [await inviteTo(project), await inviteTo(project)];
    expect(await invitations()).toEqual([undone, declined]);
    await guest.post({ type: 'Reject', object: declined });
    await owner.request({ type: 'Undo', object: undone });
    expect(await invitations()).toEqual([]);
    for (const object of [declined, undone])
      expect(await guest.ask({ type: 'Accept', object })).toMatchObject(rejection(/withdrawn/));
    expect(await rolesIn(project.collaborators)).toEqual({ [owner.id]: 'admin' });
  });

  test('a Join waits for an admin, whose Reject is final; a member can leave', async () => {
    const team = await owner.create({ type: 'Team', name: 'Team' });
    const join = async () =>
      (await owner.gets(await guest.post({ type: 'Join', object: team.members, instrument: 'triage' }))).id;
    const refused = await join();
    expect(await guest.ask({ type: 'Accept', object: refused })).toMatchObject(rejection(/admin/));
    await owner.post({ type: 'Reject', object: refused });
    await guest.receives(
      'the Reject',
      ({ type, object, actor }) => type === 'Reject' && object === refused && actor === team.id,
    );
    expect(await owner.ask({ type: 'Accept', object: refused })).toMatchObject(rejection(/settled/));

    await owner.post({ type: 'Accept', object: await join() });
    const grant = await grantFor(guest, team, 'triage');
    expect((await items(team.members))[0]).toEqual({
      type: 'Relationship',
      subject: team.id,
      relationship: 'hasMember',
      object: guest.id,
      instrument: 'triage',
    });
    expect(await guest.ask({ type: 'Invite', object: peer.addActor().id, target: team.members })).toMatchObject(
      rejection(/admin/),
    );
    await guest.request({ type: 'Leave', object: team.id });
    expect(
      await guest.ask({ type: 'Edit', object: { id: team.id, name: 'Mine' }, capability: grant.id }),
    ).toMatchObject(rejection(/revoked/));
  });

  test('a Grant is undone by its holder or by an admin', async () => {
    const tracker = await owner.create({ type: 'TicketTracker', name: 'Tickets' });
    await guest.request({ type: 'Undo', object: (await invite(owner, tracker, guest, 'write')).id });
    await owner.request({
      type: 'Undo',
      object: { type: 'Grant', id: (await invite(owner, tracker, guest, 'write')).id },
      context: tracker.id,
    });
    expect(await rolesIn(tracker.collaborators)).toEqual({ [owner.id]: 'admin' });
  });
});

describe('collaborators', () => {
  test("an Invite that its resource refused is no invitation, and nobody accepts on another's behalf", async () => {
    const [repository, stranger, guest] = await Promise.all([
      owner.createRepository(),
      home.addPerson(name()),
      home.addPerson(name()),
    ]);
    expect(await stranger.ask({ type: 'Invite', object: guest.id, target: repository.id })).toMatchObject(
      rejection(/admin/),
    );
    const { object } = await owner.request({ type: 'Invite', object: guest.id, target: repository.id, cc: PUBLIC });
    await stranger.post({ type: 'Accept', object });
    await owner.post({ type: 'Accept', object });
    await home.idle();
    expect([
      (await items(guest.document.invitations, guest.token)).map(({ id }) => id),
      await rolesIn(repository.collaborators),
    ]).toEqual([[object], { [owner.id]: 'admin' }]);
    expect([await statusOf(guest.document.invitations, owner.token), await statusOf(guest.document.grants)]).toEqual([
      403, 401,
    ]);
  });

  test("what an admin offered lapses when they go, and an undone Grant takes its holder's other offers along", async () => {
    const [repository, admin, friend] = await Promise.all([
      owner.createRepository(),
      home.addPerson(name()),
      home.addPerson(name()),
    ]);
    const offer = async (from: Person) =>
      (await from.request({ type: 'Invite', object: friend.id, target: repository.id, instrument: 'admin' })).object;
    await invite(owner, repository, admin, 'admin');
    const first = await offer(admin);
    await owner.request({ type: 'Remove', object: admin.id, origin: repository.id });
    const { id } = await invite(owner, repository, friend, 'visit');
    const second = await offer(owner);
    await owner.request({ type: 'Undo', object: { type: 'Grant', id }, context: repository.id });
    for (const object of [first, second])
      expect(await friend.ask({ type: 'Accept', object: (await friend.gets(object)).id })).toMatchObject(
        rejection(/withdrawn/),
      );
    expect(await rolesIn(repository.collaborators)).toEqual({ [owner.id]: 'admin' });
  });

  test("a neighbour's Grant does not displace the real one", async () => {
    const [repository, neighbour, guest] = await Promise.all([
      owner.createRepository(),
      home.addPerson(name()),
      away.addPerson(name()),
    ]);
    await invite(owner, repository, guest, 'admin');
    await away.outcome(
      await neighbour.post({
        type: 'Grant',
        to: guest.id,
        object: 'admin',
        context: repository.id,
        target: guest.id,
        allows: 'invoke',
      }),
      'refused',
    );
    expect((await rename(guest, repository, 'ours')).type).toBe('Accept');
  });

  test('a request for a collection that is not there, or for a resource that is being deleted, is answered', async () => {
    const [repository, guest] = await Promise.all([owner.createRepository(), home.addPerson(name())]);
    const wrong = `${repository.id}/members`;
    for (const activity of [
      { type: 'Invite', target: wrong },
      { type: 'Add', target: wrong },
      { type: 'Remove', origin: wrong },
      { type: 'Join', object: wrong },
    ]) {
      expect(await owner.ask({ object: guest.id, ...activity })).toMatchObject(
        rejection(/A Repository has: collaborators/),
      );
    }
    const remote = peer.addActor();
    const { id: capability } = await owner
      .request({ type: 'Invite', object: remote.id, target: repository.id, instrument: 'admin' })
      .then(
        async ({ object }) => (
          await remote.send(repository, { type: 'Accept', object }),
          remote.receives('the Grant', ({ type }) => type === 'Grant')
        ),
      );
    const deletes = [1, 2].map(() => remote.compose({ type: 'Delete', object: repository.id, capability }));
    for (const each of deletes) await remote.deliver(`${home.origin}/inbox`, each);
    expect(await Promise.all(deletes.map((each) => remote.answerTo(each)))).toMatchObject([
      { type: 'Accept' },
      rejection(/deleted/),
    ]);
  });

  test("only those who may report reach a resource's followers", async () => {
    const [repository, stranger, reporter] = await Promise.all([
      owner.createRepository('quiet', { visibility: 'closed' }),
      home.addPerson(name()),
      home.addPerson(name()),
    ]);
    await invite(owner, repository, reporter, 'report');
    const audience = { context: repository.id, to: [repository.id, repository.followers] };
    await stranger.note('Unwanted', audience);
    await owner.gets(await reporter.note('Wanted', audience));
    await home.idle();
    expect(JSON.stringify(await owner.received())).not.toContain('Unwanted');
  });

  test('a new Invite changes a role, and the last admin cannot go', async () => {
    const [repository, guest] = await Promise.all([owner.createRepository(), home.addPerson(name())]);
    const tree = await WorkTree.init();
    await tree.commit('Work');
    const push = () => tree.git('push', guest.remote(repository), 'main');
    await invite(owner, repository, guest, 'write');
    await push();
    await invite(owner, repository, guest, 'triage');
    await expect(push()).rejects.toThrow(/"write"/);
    const leaving = [
      { type: 'Leave', object: repository.id },
      { type: 'Join', object: repository.id, instrument: 'write' },
      { type: 'Undo', object: (await grantFor(owner, repository)).id },
    ];
    for (const activity of leaving) expect(await owner.ask(activity)).toMatchObject(rejection(/no admin/));
    expect(await rolesIn(repository.collaborators)).toEqual({ [owner.id]: 'admin', [guest.id]: 'triage' });
  });
});

import fs from 'node:fs';
import { grantFor, grantsOf, invite, rejection, rename, rolesIn, settled } from './support/access.js';
import { WorkTree } from './support/git.js';
import { items, PUBLIC, request, statusOf } from './support/http.js';
import { Instance, type Person } from './support/instance.js';
import { Peer } from './support/peer.js';
import { until } from './support/scratch.js';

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

describe('Factories', () => {
  let tenant, admin: Person, user: Person;
  beforeAll(async () => {
    tenant = await home.admin('/tenants', { host: `factories.${home.host}` });
    [admin, user] = [
      await home.addPerson('admin', { host: tenant.host, admin: 'true' }),
      await home.addPerson('user', { host: tenant.host }),
    ];
  });
  const create = (person: Person, type: string, { id }) =>
    person.ask({ type: 'Create', origin: id, object: { type, name: 'New' } });

  test('only a tenant admin creates one, and it makes only its own types, for those that it has granted', async () => {
    const object = { type: 'Factory', name: 'Teams', availableActorTypes: 'Team' };
    expect(await user.ask({ type: 'Create', object })).toMatchObject(rejection(/Only an admin/));
    expect(await admin.ask({ type: 'Create', object: { ...object, availableActorTypes: ['Person'] } })).toMatchObject(
      rejection(/availableActorTypes/),
    );
    const factory = await admin.create(object);
    expect(await create(user, 'Team', factory)).toMatchObject(rejection(/write/));
    await invite(admin, factory, user, 'write');
    expect([await create(user, 'Team', factory), await create(user, 'Project', factory)]).toMatchObject([
      { type: 'Accept' },
      rejection(/only: Team/),
    ]);
    await admin.request({ type: 'Edit', object: { id: factory.id, availableActorTypes: ['Project'] } });
    expect((await create(user, 'Project', factory)).type).toBe('Accept');
  });

  test('a resident one is granted to each new person', async () => {
    const factory = await admin.create({ type: 'Factory', name: 'Second', isResident: true });
    expect((await grantFor(await home.addPerson(name(), { host: tenant.host }), factory)).object).toBe('write');
  });

  test('a tenant admin, and no other, opens one to the people of a named server', async () => {
    const [factory, visitor, stranger] = await Promise.all([
      admin.create({ type: 'Factory', name: 'Open' }),
      away.addPerson(name()),
      home.addPerson(name()),
    ]);
    await invite(admin, factory, user, 'admin');
    const open = { type: 'Edit', object: { id: factory.id, openTo: [away.host] } };
    expect([await user.ask(open), await create(visitor, 'Repository', factory)]).toMatchObject([
      rejection(/Only an admin/),
      rejection(/write/),
    ]);
    await admin.request(open);
    const { result } = await create(visitor, 'Repository', factory);
    expect([result.startsWith(tenant.origin), (await grantFor(visitor, result)).object]).toEqual([true, 'admin']);
    expect([await create(stranger, 'Repository', factory), await rename(visitor, factory, 'Mine')]).toMatchObject([
      rejection(/write/),
      rejection(/admin/),
    ]);
  });
});

describe('resources', () => {
  test.each(['Repository', 'TicketTracker', 'PatchTracker', 'Project', 'Team'])(
    'a %s is edited, archived and deleted, and its followers are told',
    async (type) => {
      const resource = await owner.create({ type, name: 'Old', summary: 'Gone soon' });
      const follower = peer.addActor();
      await follower.follow(resource);
      const edit = (changes) => owner.ask({ type: 'Edit', object: { id: resource.id, ...changes } });
      await owner.request({ type: 'Update', object: { ...resource, name: 'New', summary: null } });
      const { object } = await follower.receives('the Update', (activity) => activity.type === 'Update');
      expect([object.id, object.name, object.summary, object.publicKey]).toEqual([
        resource.id,
        'New',
        undefined,
        resource.publicKey,
      ]);
      expect([await edit({ name: '' }), await edit({ inbox: peer.origin })]).toMatchObject([
        rejection(/name/),
        rejection(/inbox.*cannot be edited/),
      ]);
      expect([await edit({ isArchived: true }), await edit({ name: 'Newer' })]).toMatchObject([
        { type: 'Accept' },
        rejection(/archived/),
      ]);

      expect(
        await follower.answerTo(await follower.send(resource, { type: 'Delete', object: resource.id })),
      ).toMatchObject(rejection(/admin/));
      await owner.request({ type: 'Delete', object: resource.id });
      expect(await follower.receives('the Delete', (activity) => activity.type === 'Delete')).toMatchObject({
        actor: resource.id,
        object: { id: resource.id },
      });
      expect([await statusOf(resource.id), await statusOf(resource.outbox)]).toEqual([410, 404]);
      await until(
        'the owner to stop following',
        async () => !(await items(owner.document.following, owner.token)).includes(resource.id),
      );
    },
  );

  test('an archived repository takes no push, and a deleted one leaves no files', async () => {
    const [repository, tree] = await Promise.all([owner.createRepository(), WorkTree.init()]);
    await tree.commit('Work');
    await tree.git('push', owner.remote(repository), 'main');
    await owner.request({ type: 'Edit', object: { id: repository.id, isArchived: true } });
    await expect(tree.git('push', owner.remote(repository), 'main:other')).rejects.toThrow(/archived/);
    const stored = () =>
      fs
        .readdirSync(`${home.env.BELLOWS_DATA_DIR}/repositories/${repository.id.slice(-2)}`)
        .includes(`${repository.id.split('/').at(-1)}.git`);
    expect([await tree.git('ls-remote', repository.cloneUri[0], 'main'), stored()]).toEqual([
      expect.stringContaining('main'),
      true,
    ]);
    await owner.request({ type: 'Delete', object: repository.id });
    await expect(tree.git('ls-remote', owner.remote(repository))).rejects.toThrow(/not found/);
    await until('its files to go', () => !stored());
  });

  test('a repository that turns private answers everywhere as a missing one does, and its followers hear no more', async () => {
    const [repository, tree, stranger, reader, remoteFollower] = await Promise.all([
      owner.createRepository('hush'),
      WorkTree.init(),
      home.addPerson(name()),
      home.addPerson(name()),
      away.addPerson(name()),
    ]);
    const follower = peer.addActor();
    await Promise.all([
      follower.follow(repository),
      stranger.follow(repository),
      remoteFollower.follow(repository),
      invite(owner, repository, reader, 'visit'),
    ]);
    await owner.request({ type: 'Edit', object: { id: repository.id, visibility: 'private', summary: 'Classified' } });
    const hash = await tree.commit('Classified');
    await tree.git('push', owner.remote(repository), 'main');
    const push = await owner.receives('the Push', ({ hashAfter }) => hashAfter === hash);
    await settled([home, away]);
    expect(
      JSON.stringify([follower.received(), await stranger.received(), await remoteFollower.received()]),
    ).not.toContain('Classified');
    expect(
      [await items(remoteFollower.document.following), await items(owner.document.following)].flat(),
    ).not.toContain(repository.id);

    const slug = repository.id.split('/').at(-1);
    const documents = [
      repository.id,
      repository.outbox,
      repository.followers,
      repository.collaborators,
      repository.likes,
      push.id,
      push.target,
      push.object.orderedItems[0].id,
    ];
    for (const url of [...documents, `${home.origin}/.well-known/webfinger?resource=${repository.id}`]) {
      const answers = [
        await request(url),
        await request(url, { token: stranger.token }),
        await follower.get(url),
        await request(url.replace(/[\da-f]{32}/, '0'.repeat(32))),
      ];
      expect([url, ...answers.map(({ status, text }) => status + text)]).toEqual([
        url,
        ...Array(4).fill(`404${answers[3].text}`),
      ]);
      expect(await statusOf(url, reader.token)).toBe(200);
    }
    peer.documents.set('/away', (response) => response.writeHead(503).end());
    const citing = { 'forgefed-capability': `${peer.origin}/away` };
    expect([
      (await request(repository.id, { token: stranger.token, headers: citing })).status,
      (await (await Peer.start()).addActor().get(repository, { headers: citing })).status,
    ]).toEqual([404, 404]);
    for (const token of [undefined, stranger.token]) {
      const [hidden, missing] = await Promise.all(
        [slug, '0'.repeat(32)].map((each) =>
          request(`${repository.cloneUri[0].replace(slug, each)}/info/refs?service=git-upload-pack`, { token }),
        ),
      );
      expect([hidden.status, hidden.text]).toEqual([token ? 404 : 401, missing.text]);
    }
    expect(await (await WorkTree.clone(reader.remote(repository))).git('rev-parse', 'HEAD')).toBe(hash);
    for (const type of ['Follow', 'Like', 'Join']) {
      expect((await stranger.submit({ type, object: repository.id })).status).toBe(422);
      expect(
        await follower.answerTo(await follower.send(repository, { type, object: repository.id, instrument: 'visit' })),
      ).toMatchObject(rejection(/Grant/));
    }
  });

  test('only a server that it deals with is shown the outline of a private resource, and never its words', async () => {
    const repository = await owner.createRepository('hush', { visibility: 'private', summary: 'Classified' });
    const other = await Peer.start();
    const [server, collaborator] = [other.addActor(undefined, { type: 'Application' }), other.addActor()];
    expect((await server.get(repository)).status).toBe(404);
    const { object } = await owner.request({
      type: 'Invite',
      object: collaborator.id,
      target: repository.id,
      instrument: 'visit',
    });
    const outline = await server.get(repository);
    expect([
      outline.json.publicKey,
      /hush|Classified/.test(outline.text),
      (await collaborator.get(repository)).status,
    ]).toEqual([repository.publicKey, false, 404]);
    await collaborator.send(repository, { type: 'Accept', object });
    await collaborator.receives('the Grant', ({ type }) => type === 'Grant');
    expect([(await collaborator.get(repository)).json.name, (await server.get(repository.outbox)).status]).toEqual([
      'hush',
      404,
    ]);
  });
});

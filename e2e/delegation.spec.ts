import { grantFor, grantsOf, invite, link, rejection, rename, rolesIn, settled } from './support/access.js';
import { WorkTree } from './support/git.js';
import { items, read, request, statusOf } from './support/http.js';
import { Instance, type Person } from './support/instance.js';
import { Peer } from './support/peer.js';
import { until } from './support/scratch.js';

let instances: Instance[], member: Person, lead: Person, manager: Person, owner: Person;

beforeAll(async () => {
  instances = await Promise.all([
    Instance.start(),
    Instance.start(),
    Instance.start({ BELLOWS_WAIT_FOR_OBJECT: '1m' }),
  ]);
  const [first, second, third] = instances;
  [member, lead, manager, owner] = await Promise.all([
    first.addPerson('member'),
    first.addPerson('lead'),
    second.addPerson('manager'),
    third.addPerson('owner'),
  ]);
});

describe('a member of a subteam, through a team and a parent project, on a private repository', () => {
  let repository, project, parent, team, subteam, links;
  let renames = 0;

  beforeAll(async () => {
    [repository, project, parent, team, subteam] = await Promise.all([
      owner.createRepository('secret', { visibility: 'private' }),
      manager.create({ type: 'Project', name: 'Project' }),
      manager.create({ type: 'Project', name: 'Parent' }),
      manager.create({ type: 'Team', name: 'Team' }),
      lead.create({ type: 'Team', name: 'Subteam' }),
    ]);
    const removal =
      (admin, origin, { id }) =>
      () =>
        admin.request({ type: 'Remove', object: id, origin });
    // Each link: how to make it, and how to remove it from either side.
    links = {
      component: [
        () => link(owner, repository.context, project, manager),
        removal(owner, repository.context, project),
        removal(manager, project.components, repository),
      ],
      subproject: [
        () => link(manager, parent.subprojects, project, manager),
        removal(manager, project.context, parent),
        removal(manager, parent.subprojects, project),
      ],
      team: [
        () => link(manager, parent.teams, team, manager),
        removal(manager, parent.teams, team),
        removal(manager, team.teamResources, parent),
      ],
      subteam: [
        () => link(lead, subteam.context, team, manager),
        removal(manager, team.subteams, subteam),
        removal(lead, subteam.context, team),
      ],
      membership: [
        () => invite(lead, subteam, member, 'admin'),
        removal(lead, subteam.members, member),
        () => member.request({ type: 'Leave', object: subteam.id }),
      ],
    };
    for (const [make] of Object.values(links)) await make();
  });

  test('edits and reads it without choosing a capability', async () => {
    const grant = await grantFor(member, repository, 'admin');
    expect(grant).toMatchObject({
      actor: subteam.id,
      allows: 'invoke',
      delegates: expect.any(String),
      endTime: expect.any(String),
    });
    expect((await request(grant.result, { method: 'HEAD' })).status).toBe(204);
    expect((await rename(member, repository, 'renamed')).type).toBe('Accept');
    expect((await read(repository.id, owner.token)).name).toBe('renamed');
    expect([await items(project.components), await rolesIn(project.components, manager.token)]).toEqual([
      [],
      { [repository.id]: 'admin' },
    ]);
  });

  test.each(
    ['component', 'subproject', 'team', 'subteam', 'membership'].flatMap((name) => [
      [name, 1],
      [name, 2],
    ]),
  )('loses access when the %s link is removed from side %i', async (name, side) => {
    const { id: capability, result } = await grantFor(member, repository);
    expect((await rename(member, repository, `name ${++renames}`)).type).toBe('Accept');
    await links[name][side]();
    // At once, before any Revoke need have travelled.
    const { status, json } = await member.submit({
      type: 'Edit',
      object: { id: repository.id, name: 'stolen' },
      capability,
    });
    const answer =
      status === 201
        ? await member.receives('the answer', ({ object }) => object === json.id)
        : { type: 'Reject', summary: json.detail };
    await settled(instances);
    expect(answer).toMatchObject(rejection(/revoked|404/));
    expect((await read(repository.id, owner.token)).name).toBe(`name ${renames}`);
    expect((await grantsOf(member)).filter(({ context }) => context === repository.id)).toEqual([]);
    expect((await request(result, { method: 'HEAD' })).status).toBe(410);
    await links[name][0]();
  });

  test('hears of pushes only while the chain stands, though the repository is never told that it broke', async () => {
    await grantFor(member, repository);
    await member.follow(repository);
    const tree = await WorkTree.init();
    const push = async () => {
      const hash = await tree.commit('Secret');
      await tree.git('push', owner.remote(repository), 'main');
      await settled(instances);
      return (await member.received()).some(({ hashAfter }) => hashAfter === hash);
    };
    expect(await push()).toBe(true);
    await links.membership[1]();
    expect([await push(), await items(repository.followers, owner.token)]).toEqual([false, [owner.id]]);
    await links.membership[0]();
  });

  test('waits, and is never allowed, while a server in the chain is away', async () => {
    await grantFor(member, repository);
    await settled(instances);
    await instances[1].stop();
    const { id } = await member.post({ type: 'Edit', object: { id: repository.id, name: 'patient' } });
    await instances[2].outcome(id, 'waiting');
    expect((await read(repository.id, owner.token)).name).not.toBe('patient');
    await instances[1].start();
    expect((await member.receives('the answer', ({ object }) => object === id)).type).toBe('Accept');
  });
});

describe('links', () => {
  const project = (admin: Person, properties = {}) => admin.create({ type: 'Project', name: 'Project', ...properties });
  const team = (admin: Person, properties = {}) => admin.create({ type: 'Team', name: 'Team', ...properties });

  test('a role is the lowest along the way, and a role filter or a new Add changes it', async () => {
    const [repository, group] = await Promise.all([owner.createRepository(), team(manager)]);
    await link(manager, group.teamResources, repository, owner, 'maintain');
    await invite(manager, group, member, 'admin');
    await grantFor(member, repository, 'maintain');
    expect(await rename(member, repository, 'mine')).toMatchObject(rejection(/gives only &quot;maintain/));

    const held = async () => (
      await settled(instances),
      (await grantsOf(member)).filter(({ context }) => context === repository.id).map(({ object }) => object)
    );
    await manager.request({
      type: 'Edit',
      object: { id: group.id, roleFilter: { Repository: 'triage', Project: 'visit' } },
    });
    expect(await held()).toEqual(['triage']);
    await link(owner, repository.teams, group, manager, 'report');
    expect([await held(), await rolesIn(repository.teams)]).toEqual([['report'], { [group.id]: 'report' }]);
  });

  test('an overseeing team manages the overseen one, but gets none of its resources', async () => {
    const [repository, overseen, overseer] = await Promise.all([owner.createRepository(), team(manager), team(lead)]);
    await link(owner, repository.teams, overseen, manager);
    await link(lead, overseer.oversees, overseen, manager);
    await grantFor(lead, overseen);
    expect([(await rename(lead, overseen, 'Managed')).type, (await rename(lead, repository, 'Taken')).type]).toEqual([
      'Accept',
      'Reject',
    ]);
    expect(await rolesIn(overseen.overseenBy)).toEqual({ [overseer.id]: 'admin' });
  });

  test.each([
    [project, 'subprojects', 'context'],
    [team, 'subteams', 'context'],
    [team, 'oversees', 'overseenBy'],
  ])('a cycle over three servers is refused from either side (%#)', async (make, down, up) => {
    const [top, middle, bottom] = await Promise.all([make(lead), make(manager), make(owner)]);
    await link(lead, top[down], middle, manager);
    await link(owner, bottom[up], middle, manager);
    await settled(instances);
    for (const [admin, target, object] of [
      [owner, bottom[down], top.id],
      [lead, top[up], bottom.id],
      [lead, top[down], top.id],
    ]) {
      expect(await admin.ask({ type: 'Add', target, object })).toMatchObject(rejection(/cycle/));
    }
  });

  test('of two links that would make a cycle and are agreed at the same moment, one is refused', async () => {
    const [first, second] = await Promise.all([project(lead), project(member)]);
    const adds = [];
    for (const target of [first.subprojects, first.context])
      adds.push((await lead.request({ type: 'Add', object: second.id, target })).object);
    for (const add of adds) await member.gets(add);
    await Promise.all(adds.map((object) => member.post({ type: 'Accept', object })));
    await settled(instances);
    expect([await items(first.subprojects), await items(first.context)].flat()).toHaveLength(1);
  });

  test('an Invite lapses if its sender was an admin through a team, and is one no longer', async () => {
    const [repository, group] = await Promise.all([owner.createRepository(), team(manager)]);
    await link(owner, repository.teams, group, manager);
    await invite(manager, group, lead, 'admin');
    await grantFor(lead, repository);
    const { object } = await lead.request({
      type: 'Invite',
      object: member.id,
      target: repository.id,
      instrument: 'admin',
    });
    await manager.request({ type: 'Remove', object: lead.id, origin: group.id });
    await member.post({ type: 'Accept', object: (await member.gets(object)).id });
    expect(
      await member.receives('the refusal', (answer) => answer.type === 'Reject' && answer.object === object),
    ).toMatchObject(rejection(/no longer an admin/));
    expect(await rolesIn(repository.collaborators)).toEqual({ [owner.id]: 'admin' });
  });

  test('both sides must agree, each through an admin, and the types must fit', async () => {
    const [repository, mine] = await Promise.all([owner.createRepository(), project(manager)]);
    const { object: add } = await manager.request({ type: 'Add', object: repository.id, target: mine.components });
    expect(await manager.ask({ type: 'Accept', object: add })).toMatchObject(rejection(/admin/));
    await owner.gets(add);
    await owner.post({ type: 'Reject', object: add });
    await manager.receives('the refusal', ({ type, object }) => type === 'Reject' && object === add);
    expect(await owner.ask({ type: 'Accept', object: add })).toMatchObject(rejection(/settled/));

    const forced = await owner.post({ type: 'Add', object: repository.id, target: mine.components });
    await owner.post({ type: 'Accept', object: forced.id });
    expect(await manager.ask({ type: 'Add', object: repository.id, target: mine.subprojects })).toMatchObject(
      rejection(/Project/),
    );
    await owner.receives('the Reject', ({ type, object }) => type === 'Reject' && object === forced.id);
    expect([await items(mine.components), await items(repository.context)]).toEqual([[], []]);
  });

  test('private actors on different servers and tenants link, and deleting one ends the link', async () => {
    const { host } = await instances[2].admin('/tenants', { host: `other.${instances[2].host}` });
    const neighbour = await instances[2].addPerson('neighbour', { host });
    const [repository, group] = await Promise.all([
      owner.createRepository('hidden', { visibility: 'private' }),
      team(neighbour, { visibility: 'private' }),
    ]);
    expect((await owner.submit({ type: 'Add', object: group.id, target: repository.teams })).status).toBe(422);
    await invite(neighbour, group, owner, 'visit');
    await link(owner, repository.teams, group, neighbour);
    await grantFor(neighbour, repository);
    expect((await rename(neighbour, repository, 'shared')).type).toBe('Accept');

    await neighbour.request({ type: 'Delete', object: group.id });
    await until('the link to end', async () => (await items(repository.teams, owner.token)).length === 0);
    expect([await statusOf(group.id), await statusOf(group.id, neighbour.token)]).toEqual([404, 410]);
  });
});

test('Grants are renewed along a chain before they expire', async () => {
  const brief = await Instance.start({ BELLOWS_GRANT_LIFETIME: '8s' });
  const [admin, user] = [await brief.addPerson('admin'), await brief.addPerson('user')];
  const [repository, group] = [await admin.createRepository(), await admin.create({ type: 'Team', name: 'Team' })];
  await link(admin, repository.teams, group, admin);
  await invite(admin, group, user, 'admin');
  const first = await grantFor(user, repository);
  await until('the first Grant to expire', () => Date.now() > Date.parse(first.endTime));
  expect(await rename(user, repository, 'late', { capability: first.id })).toMatchObject(rejection(/expired/));
  expect((await rename(user, repository, 'renewed')).type).toBe('Accept');
  await brief.stop();
});

describe('with a team on a server that is not Bellows', () => {
  let peer: Peer, repository, other, team, person, start;

  const grant = (issuer, properties) => {
    const id = `${issuer.id}/grants/${crypto.randomUUID()}`;
    peer.documents.set(`${new URL(id).pathname}/live`, (response) => response.writeHead(204).end());
    return peer.serve({
      id,
      type: 'Grant',
      actor: issuer.id,
      context: repository.id,
      target: person.id,
      object: 'admin',
      allows: 'invoke',
      delegates: start.id,
      result: `${id}/live`,
      ...properties,
    });
  };
  const edit = async (capability, resource = repository, sender = person) =>
    sender.answerTo(
      await sender.send(resource, { type: 'Edit', object: { id: resource.id, name: crypto.randomUUID() }, capability }),
    );

  async function linkTeam(resource, instrument: string) {
    const { object: add } = await owner.request({ type: 'Add', object: team.id, target: resource.teams, instrument });
    const leave = await team.send(resource, {
      type: 'Grant',
      object: 'delegator',
      context: team.id,
      target: resource.id,
      allows: 'invoke',
    });
    return {
      add,
      leave,
      start: await team.receives(
        'the start-Grant',
        ({ type, capability }) => type === 'Grant' && capability === leave.id,
      ),
    };
  }

  /** `links` Grants in all, each team passing on to the next. */
  function chainOf(links: number) {
    let [holder, parent] = [team, start];
    for (let n = 2; n < links; n++) {
      const next = peer.addActor(undefined, { type: 'Team' });
      [holder, parent] = [next, grant(holder, { target: next.id, allows: 'distribute', delegates: parent.id })];
    }
    return grant(holder, { delegates: parent.id });
  }

  beforeAll(async () => {
    [peer, repository, other] = await Promise.all([Peer.start(), owner.createRepository(), owner.createRepository()]);
    [team, person] = [peer.addActor(undefined, { type: 'Team' }), peer.addActor()];
    ({ start } = await linkTeam(repository, 'admin'));
  });

  test('a sound chain is accepted, up to 16 links', async () => {
    expect(start).toMatchObject({
      actor: repository.id,
      context: repository.id,
      target: team.id,
      allows: 'distribute',
    });
    expect([(await edit(grant(team, {}).id)).type, (await edit(chainOf(16).id)).type]).toEqual(['Accept', 'Accept']);
  });

  test.each([
    ['no Grant', () => undefined, /needs a Grant/],
    ['a borrowed Grant', () => grant(team, { target: peer.addActor().id }), /someone else/],
    ["the owner's Grant", () => grantFor(owner, repository), /someone else/],
    ['an expired Grant', () => grant(team, { endTime: '2020-01-01T00:00:00Z' }), /expired/],
    ['a Grant that has not begun', () => grant(team, { startTime: '2999-01-01T00:00:00Z' }), /not valid yet/],
    ['a revoked Grant', () => grant(team, { result: `${peer.origin}/gone` }), /revoked/],
    ['a Grant with no result', () => grant(team, { result: undefined }), /result/],
    ['a Grant whose result is elsewhere', () => grant(team, { result: repository.id }), /result/],
    ['a self-made Grant', () => grant(person, { delegates: undefined }), /not made by the resource/],
    ['a self-made extension', () => grant(person, {}), /someone else/],
    ["a Grant in the resource's name", () => grant(team, { actor: repository.id, delegates: undefined }), /own server/],
    [
      'an embedded Grant that its issuer does not serve',
      () => ({ ...grant(team, {}), id: `${team.id}/unpublished`, embed: true }),
      /404/,
    ],
    ['a Grant of an unknown role', () => grant(team, { object: 'develop' }), /known role/],
    ['a Grant that is only for passing on', () => grant(team, { allows: 'distribute' }), /only be passed on/],
    ['a Grant for another resource', () => grant(team, { context: other.id }), /another resource/],
    ['an over-long chain', () => chainOf(17), /longer than 16/],
    [
      'a looping chain',
      () => {
        const loop = grant(team, { target: team.id, allows: 'distribute' });
        loop.delegates = loop.id;
        return grant(team, { delegates: loop.id });
      },
      /loops/,
    ],
    [
      'a widened Grant',
      () => grant(team, { delegates: grant(team, { target: team.id, allows: 'distribute', object: 'write' }).id }),
      /gives more/,
    ],
    [
      'a Grant passed on by a person',
      () => {
        const friend = peer.addActor();
        return grant(friend, { delegates: grant(team, { target: friend.id, allows: 'distribute' }).id });
      },
      /may not be passed on/,
    ],
  ])('%s is refused with the reason, and changes nothing', async (_what, make, reason) => {
    const [cited, before] = [await make(), await read(repository.id)];
    expect(await edit(cited?.embed ? cited : cited?.id)).toMatchObject(rejection(reason));
    expect(await read(repository.id)).toEqual(before);
  });

  test('the team ends the link by revoking its leave, and then its own word that a Grant stands counts for nothing', async () => {
    const { leave, start: root } = await linkTeam(other, 'admin');
    const { id } = grant(team, { context: other.id, delegates: root.id });
    expect((await edit(id, other)).type).toBe('Accept');
    await team.send(other, { type: 'Revoke', object: leave.id });
    await team.receives('the Revoke', ({ type, object }) => type === 'Revoke' && object === root.id);
    expect([await edit(id, other), await items(other.teams)]).toMatchObject([rejection(/revoked/), []]);
  });
});

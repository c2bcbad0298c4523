import { grantFor, grantsOf, invite, link, rejection, rename, rolesIn, settled } from '../../e2e/support/access.js';
import { items, statusOf } from '../../e2e/support/http.js';
import type { Person } from '../../e2e/support/person.js';
import { until } from '../../e2e/support/scratch.js';
import { Instance } from '../support/instance.js';

let instances: Instance[], member: Person, lead: Person, manager: Person, owner: Person;

beforeAll(async () => {
  instances = await Promise.all([Instance.start(), Instance.start(), Instance.start()]);
  const [first, second, third] = instances;
  [member, lead, manager, owner] = await Promise.all([
    first.addPerson('member'),
    first.addPerson('lead'),
    second.addPerson('manager'),
    third.addPerson('owner'),
  ]);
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

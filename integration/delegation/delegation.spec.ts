import { grantFor, grantsOf, invite, link, rejection, rename, rolesIn, settled } from '../../e2e/support/access.js';
import { WorkTree } from '../../e2e/support/git.js';
import { items, read, request } from '../../e2e/support/http.js';
import type { Person } from '../../e2e/support/person.js';
import { Instance } from '../support/instance.js';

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

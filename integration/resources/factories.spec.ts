import { grantFor, invite, rejection, rename } from '../../e2e/support/access.js';
import type { Person } from '../../e2e/support/person.js';
import { Instance } from '../support/instance.js';

let home: Instance, away: Instance;
let count = 0;
const name = () => `person${count++}`;

beforeAll(async () => {
  [home, away] = await Promise.all([Instance.start(), Instance.start()]);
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

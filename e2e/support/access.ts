import type { Deployment } from './deployment.js';
import { idOf, items } from './http.js';
import type { Person } from './person.js';
import { until } from './scratch.js';

/** Waits until none of the instances has work, twice running, since one may hand work to another. */
export async function settled(instances: Deployment[]) {
  const stored = async () =>
    String(
      await Promise.all(instances.map(async (each) => (await each.sql('SELECT count(*) FROM activities'))[0].count)),
    );
  await until('the instances to settle', async () => {
    const before = await stored();
    for (const instance of [...instances, ...instances]) await instance.idle();
    return before === (await stored());
  });
}

export const grantsOf = (person: Person) => items(person.document.grants, person.token);

export const grantFor = (person: Person, resource, role?: string) =>
  until(`a Grant for ${idOf(resource)}`, async () =>
    (await grantsOf(person)).find(({ context, object }) => context === idOf(resource) && object === (role ?? object)),
  );

/** Returns the invitee's Grant. */
export async function invite(admin: Person, resource, invitee: Person, instrument: string) {
  const { object: id } = await admin.request({
    type: 'Invite',
    object: invitee.id,
    target: resource.collaborators,
    instrument,
  });
  await until('the invitation', async () =>
    (await items(invitee.document.invitations, invitee.token)).some((each) => each.id === id),
  );
  await invitee.post({ type: 'Accept', object: id });
  return invitee.receives('the Grant', ({ type, fulfills }) => type === 'Grant' && fulfills === id);
}

/** `admin` adds `other` to a collection of theirs, and `otherAdmin` agrees. Returns the Add. */
export async function link(admin: Person, collection: string, other, otherAdmin: Person, instrument = 'admin') {
  const { object: id } = await admin.request({ type: 'Add', object: other.id, target: collection, instrument });
  if (otherAdmin !== admin) await otherAdmin.gets(id);
  await otherAdmin.post({ type: 'Accept', object: id });
  await until('the link', async () =>
    (await items(collection, admin.token)).some(
      ({ object, instrument: role }) => object === other.id && role === instrument,
    ),
  );
  return id;
}

export const rolesIn = async (collection: string, token?: string) =>
  Object.fromEntries((await items(collection, token)).map(({ object, instrument }) => [object, instrument]));

export const rename = (person: Person, resource, name: string, properties = {}) =>
  person.ask({ type: 'Edit', object: { id: idOf(resource), name }, ...properties });

export const rejection = (reason: RegExp) => ({ type: 'Reject', summary: expect.stringMatching(reason) });

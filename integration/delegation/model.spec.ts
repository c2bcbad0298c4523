// MODEL_SEED and MODEL_ROUNDS choose another or a longer run.
import { grantsOf, invite, link, rename, rolesIn, settled } from '../../e2e/support/access.js';
import { seeded } from '../../e2e/support/random.js';
import { startBehindUnreliableProxy } from '../support/unreliable-proxy.js';

const SEED = Number(process.env.MODEL_SEED ?? 5);
const ROUNDS = Number(process.env.MODEL_ROUNDS ?? 4);
const ROLES = ['visit', 'report', 'triage', 'write', 'maintain', 'admin'];

/** From the specification: source type, its collection, destination type, its collection. */
const KINDS = {
  component: ['Repository', 'context', 'Project', 'components'],
  subproject: ['Project', 'context', 'Project', 'subprojects'],
  projectTeam: ['Project', 'teams', 'Team', 'teamResources'],
  repositoryTeam: ['Repository', 'teams', 'Team', 'teamResources'],
  subteam: ['Team', 'subteams', 'Team', 'context'],
  oversight: ['Team', 'overseenBy', 'Team', 'oversees'],
};

/** Who may do what, with no messages: the best of the weakest roles along any path. */
class Model {
  readonly edges = new Map<string, { kind: string; from; to; role: number }>();

  set(kind: string, from, to, role?: string) {
    const key = `${kind} ${from.id} ${to.id}`;
    if (role) this.edges.set(key, { kind, from, to, role: ROLES.indexOf(role) });
    else this.edges.delete(key);
  }

  leaving(from, kind?: string) {
    return [...this.edges.values()].filter((edge) => edge.from === from && edge.kind === (kind ?? edge.kind));
  }

  reaches(kind: string, from, to): boolean {
    return from === to || this.leaving(from, kind).some((edge) => this.reaches(kind, edge.to, to));
  }

  role(person, at, path = [at]): number {
    const isStart = path.length === 1;
    const usable = this.leaving(at).filter(
      ({ kind, to }) => !path.includes(to) && kind !== (isStart ? 'subteam' : 'oversight'),
    );
    return Math.max(
      -1,
      ...usable.map(({ to, role }) => Math.min(role, to === person ? role : this.role(person, to, [...path, to]))),
    );
  }
}

test(`random invites, links and removals agree with the model (seed ${SEED})`, async () => {
  const random = seeded(SEED);
  const servers = await Promise.all([1, 2].map((n) => startBehindUnreliableProxy(seeded(SEED + n))));
  const instances = servers.map(({ instance }) => instance);
  const owners = await Promise.all(instances.map((instance) => instance.addPerson('owner')));
  const people = await Promise.all([0, 1, 2].map((n) => instances[n % 2].addPerson(`person${n}`)));
  const types = ['Repository', 'Project', 'Project', 'Team', 'Team', 'Team'];
  const resources = await Promise.all(
    types.map(async (type, n) => ({ ...(await owners[n % 2].create({ type, name: `${n}` })), owner: owners[n % 2] })),
  );
  const model = new Model();
  const ofType = (type: string) => resources.filter((resource) => resource.type === type);
  const someRole = () => random.pick([...ROLES, ...Array(6).fill('admin')]);
  const exists = (kind, from, to) => model.leaving(from, kind).some((edge) => edge.to === to);

  /** Each chooses at once and returns its work, so that the run depends on the seed alone. */
  function changeLink(kind: string) {
    const [sourceType, sourceCollection, destinationType, destinationCollection] = KINDS[kind];
    const [from, to, role, roll] = [
      random.pick(ofType(sourceType)),
      random.pick(ofType(destinationType)),
      someRole(),
      random.next(),
    ];
    const [own, target, other] =
      random.next() < 0.5 ? [from, from[sourceCollection], to] : [to, to[destinationCollection], from];
    const remove = () => own.owner.request({ type: 'Remove', object: other.id, origin: target });
    return async () => {
      if (model.reaches(kind, to, from)) {
        expect((await own.owner.ask({ type: 'Add', object: other.id, target })).summary).toMatch(/cycle/);
      } else if (exists(kind, from, to) && roll < 0.5) {
        await remove();
        model.set(kind, from, to);
      } else if (roll > 0.8) {
        // Removed while its handshake is still under way.
        const { object } = await own.owner.request({ type: 'Add', object: other.id, target, instrument: role });
        if (other.owner !== own.owner) await other.owner.gets(object);
        await Promise.all([other.owner.post({ type: 'Accept', object }), remove()]);
        model.set(kind, from, to);
      } else {
        await link(own.owner, target, other, other.owner, role);
        model.set(kind, from, to, role);
      }
    };
  }

  function changeMembership(person) {
    const [resource, role, roll] = [random.pick(resources.slice(1)), someRole(), random.next()];
    return async () => {
      const isLeaving = exists('member', resource, person) && roll < 0.7;
      if (!isLeaving) await invite(resource.owner, resource, person, role);
      else if (roll < 0.35) await person.request({ type: 'Leave', object: resource.id });
      else await resource.owner.request({ type: 'Remove', object: person.id, origin: resource.collaborators });
      model.set('member', resource, person, isLeaving ? undefined : role);
    };
  }

  const everHeld = new Map<string, { person; resource }>();
  let delegated = 0;
  for (let round = 0; round < ROUNDS; round++) {
    await Promise.all([...Object.keys(KINDS).map(changeLink), ...people.map(changeMembership)].map((work) => work()));
    await settled(instances);

    for (const person of people) {
      const held = await grantsOf(person);
      const best = ({ id }) =>
        Math.max(-1, ...held.filter(({ context }) => context === id).map(({ object }) => ROLES.indexOf(object)));
      expect([round, person.id, resources.map(best)]).toEqual([
        round,
        person.id,
        resources.map((resource) => model.role(person, resource)),
      ]);
      delegated += held.filter(({ delegates }) => delegates).length;
      for (const { id, context } of held.filter(({ object }) => object === 'admin'))
        everHeld.set(id, { person, resource: resources.find((each) => each.id === context) });
    }
    for (const { kind, from, to, role } of [...model.edges.values()].filter((edge) => edge.kind !== 'member')) {
      const listed = [(await rolesIn(from[KINDS[kind][1]]))[to.id], (await rolesIn(to[KINDS[kind][3]]))[from.id]];
      expect(listed).toEqual([ROLES[role], ROLES[role]]);
    }
  }

  // What the resources really allow, after the last repeated message, also to those who cite a Grant that they once held.
  await Promise.all(servers.flatMap(({ repeats }) => repeats));
  await settled(instances);
  const isAdmin = (person, resource) => model.role(person, resource) === ROLES.indexOf('admin');
  const pairs = people.flatMap((person) => resources.map((resource) => ({ person, resource })));
  const answers = await Promise.all(
    pairs.map(async ({ person, resource }) => (await rename(person, resource, 'Renamed')).type),
  );
  expect(answers).toEqual(pairs.map(({ person, resource }) => (isAdmin(person, resource) ? 'Accept' : 'Reject')));
  const lost = [...everHeld].filter(([, { person, resource }]) => !isAdmin(person, resource));
  for (const [capability, { person, resource }] of lost)
    expect((await rename(person, resource, 'Stolen', { capability })).type).toBe('Reject');
  expect([
    delegated > 0,
    answers.includes('Accept'),
    answers.includes('Reject'),
    servers.every(({ repeats }) => repeats.length > 0),
  ]).toEqual([true, true, true, true]);
}, 600_000);

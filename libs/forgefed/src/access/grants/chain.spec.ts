import { type Link, parseGrant, roleOfChain } from './chain.js';

const [REPOSITORY, PROJECT, TEAM, PERSON] = ['repository', 'project', 'team', 'person'].map(
  (name) => `https://${name}.example/actor`,
);
const now = new Date('2027-01-31T12:00:00Z');

/** The repository grants to a project, that to a team, and that to a person. The Grant that is invoked comes first. */
function chainWith(changes: Record<number, Partial<Link>> = {}): Link[] {
  const links = [
    { uri: 'c', issuer: TEAM, holder: PERSON, role: 'write', allows: 'invoke', parent: 'b' },
    {
      uri: 'b',
      issuer: PROJECT,
      holder: TEAM,
      holderType: 'Team',
      role: 'maintain',
      allows: 'distribute',
      parent: 'a',
    },
    { uri: 'a', issuer: REPOSITORY, holder: PROJECT, holderType: 'Project', role: 'admin', allows: 'gatherAndConvey' },
  ];
  return links.map((link, index) => ({ resource: REPOSITORY, ...link, ...changes[index] }) as Link);
}

const invoke = (chain: Link[]) => roleOfChain(chain, { resource: REPOSITORY, holder: PERSON, now });

test('a sound chain gives the role of the Grant that is invoked', () => {
  expect(invoke(chainWith())).toEqual({ ok: true, value: 'write' });
  expect(invoke(chainWith({ 1: { startsAt: now, endsAt: new Date(now.getTime() + 1) } })).ok).toBe(true);
  expect(invoke(chainWith({ 0: { issuer: REPOSITORY, parent: undefined, role: 'visit' } }).slice(0, 1))).toEqual({
    ok: true,
    value: 'visit',
  });
});

test.each<[Record<number, Partial<Link>>, string]>([
  [{ 0: { holder: TEAM } }, 'c was given to someone else'],
  [{ 1: { holder: PERSON } }, 'b was given to someone else'],
  [{ 2: { resource: PROJECT } }, 'a is for another resource'],
  [{ 2: { issuer: TEAM } }, 'a was not made by the resource'],
  [{ 1: { issuer: REPOSITORY } }, 'b leads back to the resource'],
  [{ 2: { parent: 'earlier' } }, 'does not reach the resource'],
  [{ 1: { endsAt: now } }, 'b has expired'],
  [{ 2: { startsAt: new Date(now.getTime() + 1) } }, 'a is not valid yet'],
  [{ 0: { role: 'admin' } }, 'c gives more than its issuer was given'],
  [{ 2: { role: 'write' } }, 'b gives more than its issuer was given'],
  [{ 0: { allows: 'distribute' } }, 'c may only be passed on'],
  [{ 0: { allows: 'gatherAndConvey' } }, 'b may not be passed on in that way'],
  [{ 1: { allows: 'invoke' } }, 'b may not be passed on in that way'],
  [{ 1: { holderType: 'Person' } }, 'b may not be passed on in that way'],
  [{ 2: { holderType: 'Team' } }, 'a may not be passed on in that way'],
])('%j gives nothing: the Grant %s', (changes, reason) => {
  expect(invoke(chainWith(changes))).toEqual({ ok: false, reason: expect.stringContaining(reason) });
});

test('no links give nothing', () => expect(invoke([]).ok).toBe(false));

describe('a Grant from another server', () => {
  const grant = {
    id: 'https://team.example/grants/1',
    type: 'Grant',
    actor: TEAM,
    context: REPOSITORY,
    target: PERSON,
    object: 'https://forgefed.org/ns#write',
    allows: 'invoke',
    result: 'https://team.example/grants/1/status',
  };

  test('is read with its role, however that is spelt', () => {
    expect(parseGrant(grant)).toMatchObject({
      value: { issuer: TEAM, role: 'write', allows: 'invoke', liveness: grant.result },
    });
  });

  test.each([
    { id: 'https://elsewhere.example/1' },
    { object: 'owner' },
    { type: 'Offer' },
    { target: null },
    { endTime: 'soon' },
  ])('is refused with %j', (change) => expect(parseGrant({ ...grant, ...change }).ok).toBe(false));

  test('cannot allow two things, or name two places to ask about it', () => {
    const doubled = parseGrant({ ...grant, allows: ['invoke', 'distribute'], result: [grant.result, TEAM] });
    expect(doubled).toMatchObject({ value: { allows: undefined, liveness: undefined } });
  });
});

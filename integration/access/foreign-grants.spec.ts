import { grantFor, rejection } from '../../e2e/support/access.js';
import { items, read } from '../../e2e/support/http.js';
import { Peer } from '../../e2e/support/peer.js';
import type { Person } from '../../e2e/support/person.js';
import { Instance } from '../support/instance.js';

let owner: Person;

beforeAll(async () => {
  owner = await (await Instance.start()).addPerson('owner');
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

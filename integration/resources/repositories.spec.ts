import { items, read } from '../../e2e/support/http.js';
import { Peer } from '../../e2e/support/peer.js';
import { until } from '../../e2e/support/scratch.js';
import { Instance } from '../support/instance.js';

let bellows: Instance, peer: Peer, owner;

beforeAll(async () => {
  [bellows, peer] = await Promise.all([Instance.start(), Peer.start()]);
  owner = await bellows.addPerson('owner');
});

describe('creating a repository', () => {
  test('the Factory accepts, the repository grants admin, and the creator follows it', async () => {
    const create = await owner.post({
      type: 'Create',
      object: { type: 'Repository', name: 'Crème brûlée', summary: '<p>Sweet</p>' },
    });
    expect(await read(create.origin)).toMatchObject({
      type: 'Factory',
      availableActorTypes: expect.arrayContaining(['Repository']),
    });
    expect(await read(create.capability, owner.token)).toMatchObject({
      type: 'Grant',
      object: 'write',
      context: create.origin,
    });

    const { actor, result } = await owner.receives(
      'the Accept',
      ({ type, object }) => type === 'Accept' && object === create.id,
    );
    expect(actor).toBe(create.origin);
    const grant = await owner.receives('the Grant', ({ type, context }) => type === 'Grant' && context === result);
    expect(grant).toMatchObject({
      actor: result,
      object: 'admin',
      target: owner.id,
      allows: 'invoke',
      fulfills: create.id,
    });
    const repository = await read(result);
    expect(repository).toMatchObject({ type: 'Repository', name: 'Crème brûlée', summary: '<p>Sweet</p>' });
    expect([repository.cloneUri].flat()[0]).toMatch(/\/Creme-brulee\.git$/);
    await until('the creator to follow', async () => (await items(repository.followers)).includes(owner.id));
  });

  test.each([
    [{ type: 'Repository' }, /name/],
    [{ type: 'Repository', name: 'a\nb' }, /control characters/],
    [{ type: 'Repository', name: 'x', visibility: 'secret' }, /visibility/],
    [{ type: 'Factory', name: 'x' }, /Factor/],
  ])('%j is rejected with the reason', async (object, reason) => {
    expect(await owner.ask({ type: 'Create', object })).toMatchObject({
      type: 'Reject',
      summary: expect.stringMatching(reason),
    });
  });

  test("a stranger cannot use the Factory, even citing someone else's Grant", async () => {
    const { origin, capability } = await owner.post({ type: 'Create', object: { type: 'Repository', name: 'mine' } });
    const stranger = peer.addActor();
    const create = await stranger.send(await read(origin), {
      type: 'Create',
      origin,
      capability,
      object: { type: 'Repository', name: 'theirs' },
    });
    expect(await stranger.answerTo(create)).toMatchObject({
      type: 'Reject',
      summary: expect.stringContaining('Grant'),
    });
  });
});

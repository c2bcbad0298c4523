import type { Deployment } from './deployment.js';
import { WorkTree } from './git.js';
import { read } from './http.js';
import { isSigned, Peer } from './peer.js';

/** What Bellows is for: a real push reaches a follower on another server as a signed Push. */
export async function expectMainJobToWork(instance: Deployment) {
  const owner = await instance.addPerson('owner');
  const repository = await owner.createRepository();
  const follower = (await Peer.start()).addActor();
  await follower.follow(repository);
  const tree = await WorkTree.init();
  const hash = await tree.commit('Start');
  await tree.git('push', owner.remote(repository), 'main');

  const delivery = await follower.peer.receives('the Push', ({ type }) => type === 'Push');
  expect([delivery.activity.hashAfter, await isSigned(delivery)]).toEqual([hash, true]);
  expect(await read(delivery.activity.object.orderedItems[0])).toMatchObject({ hash });
  return { owner, repository, follower, tree };
}

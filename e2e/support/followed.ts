import type { Deployment } from './deployment.js';
import { WorkTree } from './git.js';
import { Peer } from './peer.js';
import type { Person } from './person.js';

let count = 0;

/** A new person, with a follower on a server of its own. */
export async function followedAuthor(instance: Deployment) {
  const [author, peer] = await Promise.all([instance.addPerson(`author${count++}`), Peer.start()]);
  await peer.addActor().follow(author);
  const deliveryOf = ({ id }) => peer.receives(id, (activity) => activity.id === id);
  const update = () => peer.receives('the Update', ({ type }) => type === 'Update');
  return { author, peer, deliveryOf, update, oldKey: author.document.publicKey };
}

/** An empty repository with a follower on `peer`, and a working copy to push from. */
export async function followedRepository(bellows: Deployment, owner: Person, peer: Peer, branch?: string) {
  const repository = await owner.createRepository();
  const follower = peer.addActor();
  await follower.follow(repository);
  const tree = await WorkTree.init(branch);
  await tree.git('remote', 'add', 'origin', owner.remote(repository));
  /** Pushes, and returns what the follower was sent because of it. */
  const push = async (...args: string[]) => {
    const before = follower.received().length;
    await tree.git('push', 'origin', ...args);
    await bellows.idle();
    return follower.received().slice(before);
  };
  const gitDir = `${bellows.env.BELLOWS_DATA_DIR}/repositories/${repository.id.slice(-2)}/${repository.id.split('/').at(-1)}.git`;
  return { repository, follower, tree, push, gitDir };
}

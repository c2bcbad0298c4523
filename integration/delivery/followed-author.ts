import { Peer } from '../../e2e/support/peer.js';
import type { Instance } from '../support/instance.js';

let count = 0;

/** An author, and a follower on a server of its own. */
export async function followedAuthor(instance: Instance) {
  const [author, peer] = await Promise.all([instance.addPerson(`author${count++}`), Peer.start()]);
  const follower = peer.addActor();
  await follower.follow(author);
  peer.attempts.length = 0;
  const contents = () => follower.received('Create').map(({ object }) => object.content);
  const deadLetters = async () => (await instance.admin(`/dead-letters?origin=${peer.origin}`)).items;
  return { author, peer, follower, contents, deadLetters };
}

import type { Deployment } from '../../e2e/support/deployment.js';
import { items, read } from '../../e2e/support/http.js';
import type { Peer } from '../../e2e/support/peer.js';

/** What a feed says, oldest first, once all is quiet. */
export async function namesIn(bellows: Deployment, feed: string) {
  await bellows.idle();
  return (await items(`${feed}/outbox`)).map(({ object }) => object.name).reverse();
}

export async function follow(peer: Peer, feed: string) {
  const follower = peer.addActor();
  await follower.follow(await read(feed));
  return follower;
}

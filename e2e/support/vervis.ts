import crypto from 'node:crypto';
import { Peer, pemOf } from './peer.js';

/** A server that signs as Vervis does: with Ed25519 keys of its own, on behalf of the actor named in a header. */
export async function startVervis() {
  const peer = await Peer.start();
  const keyId = `${peer.origin}/akey1`;
  const actors = [];
  let keys;
  /** Vervis puts each new key at the old address. */
  const rotate = () => {
    keys = crypto.generateKeyPairSync('ed25519');
    peer.documents.set('/akey1', { '@id': keyId, owner: peer.origin, isShared: true, publicKeyPem: pemOf(keys) });
    for (const actor of actors) actor.keys = keys;
  };
  rotate();
  const addActor = () => {
    const actor = Object.assign(
      peer.addActor(
        undefined,
        {
          '@context': ['https://www.w3.org/ns/activitystreams', 'https://forgefed.peers.community/ns'],
          publicKey: [keyId, `${peer.origin}/akey2`],
        },
        keys,
      ),
      { keyId },
    );
    actors.push(actor);
    return actor;
  };
  const signingAs = ({ id }, headers = {}) => ({
    algorithm: null,
    headers: { 'activitypub-actor': id, ...headers },
    covered: ['(request-target)', 'host', 'date', 'digest', 'activitypub-actor'],
  });
  return { peer, addActor, rotate, signingAs };
}

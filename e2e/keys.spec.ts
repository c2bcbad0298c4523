import fs from 'node:fs';
import { startFedify } from './support/fedify-peer.js';
import { PUBLIC, read } from './support/http.js';
import { Instance } from './support/instance.js';
import { isSigned, keyIdOf, Peer } from './support/peer.js';
import { bellows as command } from './support/processes.js';
import { hasValidProof } from './support/proofs.js';
import { until } from './support/scratch.js';

let bellows: Instance;
let count = 0;

beforeAll(async () => {
  bellows = await Instance.start({ BELLOWS_KEY_ROTATION: '1h' });
});

async function scene(instance = bellows) {
  const [author, peer] = await Promise.all([instance.addPerson(`author${count++}`), Peer.start()]);
  await peer.addActor().follow(author);
  const deliveryOf = ({ id }) => peer.receives(id, (activity) => activity.id === id);
  const update = () => peer.receives('the Update', ({ type }) => type === 'Update');
  return { author, peer, deliveryOf, update, oldKey: author.document.publicKey };
}

const keyIdsIn = (actor) => [actor.publicKey, ...actor.assertionMethod].map(({ id }) => id);

test('rotation publishes a new key, keeps the old one for the overlap, and tells followers with the old one', async () => {
  const { author, deliveryOf, update, oldKey } = await scene();
  const { keyId } = await bellows.rotateKeys(author);
  const actor = await read(author.id);
  expect(actor.publicKey).toEqual({
    id: keyId,
    owner: author.id,
    publicKeyPem: expect.stringMatching(/^-----BEGIN PUBLIC KEY/),
  });
  expect([keyId === oldKey.id, actor.publicKey.publicKeyPem === oldKey.publicKeyPem]).toEqual([false, false]);
  expect(keyIdsIn(actor)).toEqual(expect.arrayContaining(keyIdsIn(author.document)));

  const told = await update();
  expect([await isSigned(told, oldKey), hasValidProof(told.activity, author.document)]).toEqual([true, true]);
  expect(told.activity.object).toMatchObject({ id: author.id, publicKey: actor.publicKey });
  const next = await deliveryOf(await author.note('After'));
  expect([
    await isSigned(next),
    hasValidProof(next.activity, actor),
    hasValidProof(next.activity, author.document),
  ]).toEqual([true, true, false]);

  await bellows.sql(`UPDATE actor_keys SET published_until = published_until - interval '1 day'`);
  expect(keyIdsIn(await read(author.id))).toEqual([keyId, `${keyId}-ed25519`]);
});

test('a leaked key is withdrawn at once, and what was waiting is signed with the new one', async () => {
  const { author, peer, deliveryOf } = await scene();
  peer.answer = () => 503;
  const waiting = await author.note('Waiting');
  await bellows.outcome(waiting, 'failed');
  await bellows.rotateKeys(author);
  expect((await bellows.admin('/keys/rotate', { actor: author.id, withdrawn: true }, 400)).detail).toMatch(
    /"withdrawn" is not a known field/,
  );
  const { keyId } = await bellows.rotateKeys(author, { withdraw: true });
  const actor = await read(author.id);
  expect(keyIdsIn(actor)).toEqual([keyId, `${keyId}-ed25519`]);

  peer.answer = (delivery) => (keyIdOf(delivery) === keyId ? 202 : 503);
  const delivery = await deliveryOf(waiting);
  expect([await isSigned(delivery), hasValidProof(delivery.activity, actor)]).toEqual([true, true]);
  await bellows.idle();
  expect(
    peer.received.filter(({ activity }) => activity.type === 'Update').map(({ activity }) => keyIdsIn(activity.object)),
  ).toEqual([keyIdsIn(actor)]);
});

test('a key past its period is replaced before its next use, and an idle actor is left alone', async () => {
  const [{ author, deliveryOf, update, oldKey }, idle] = [await scene(), await scene()];
  await bellows.idle();
  await bellows.sql(`UPDATE actor_keys SET created_at = now() - interval '61 minutes'`);
  const delivery = await deliveryOf(await author.note('Fresh'));
  expect([keyIdOf(delivery) === oldKey.id, await isSigned(delivery), await isSigned(await update(), oldKey)]).toEqual([
    false,
    true,
    true,
  ]);
  expect((await read(idle.author.id)).publicKey).toEqual(idle.oldKey);
});

test('a peer that no longer takes the old key gets the Update under the new one', async () => {
  const { author, peer, update, oldKey } = await scene();
  peer.answer = ({ headers }) => (`${headers.signature}${headers['signature-input']}`.includes(oldKey.id) ? 401 : 202);
  await bellows.rotateKeys(author);
  expect(await isSigned(await update())).toBe(true);
});

test('Fedify and another Bellows keep following through rotations', async () => {
  const [{ author }, fedify, other] = await Promise.all([scene(), startFedify(), Instance.start()]);
  const reader = await other.addPerson('reader');
  await reader.follow(author);
  await fedify.send({ type: 'Follow', to: author.id });
  await fedify.sees('the Accept', ({ type }) => type === 'Accept');
  const ids = [];
  for (const withdraw of [false, false, true]) {
    await bellows.rotateKeys(author, { withdraw });
    const { id } = await author.note('Still me', { to: PUBLIC });
    await Promise.all([reader.gets(id), fedify.sees('the Note', (seen) => seen.id === id)]);
    ids.unshift(id);
  }
  expect((await reader.received()).filter(({ type }) => type === 'Create').map(({ id }) => id)).toEqual(ids);
  expect((await fedify.seen()).filter(({ type }) => type === 'Update')).toHaveLength(3);
});

test('the master key can be replaced without changing any actor’s key', async () => {
  const instance = await Instance.start();
  const { author, deliveryOf, oldKey } = await scene(instance);
  await instance.stop();
  const generated = fs.readFileSync(`${instance.env.BELLOWS_DATA_DIR}/secrets/master-key`, 'utf8').trim();
  instance.env.BELLOWS_MASTER_KEY = 'n'.repeat(32);
  expect(await command(['start'], instance.env).start().exitCode()).toBe(1);

  instance.env.BELLOWS_SPARE_MASTER_KEYS = generated;
  await instance.start();
  expect(await isSigned(await deliveryOf(await author.note('Under the spare')), oldKey)).toBe(true);
  expect([await instance.admin('/keys/reseal', {}, 200), await instance.admin('/keys/reseal', {}, 200)]).toEqual([
    { resealed: 2 },
    { resealed: 0 },
  ]);
  await instance.stop();

  instance.env.BELLOWS_SPARE_MASTER_KEYS = undefined;
  await instance.start();
  expect(await isSigned(await deliveryOf(await author.note('Under the new')), oldKey)).toBe(true);
  await until('the welcome', () => instance.log.includes('running'));
  expect(instance.log).not.toMatch(/PRIVATE KEY|n{32}/);
});

import { startFedify } from '../../e2e/support/fedify-peer.js';
import { followedAuthor } from '../../e2e/support/followed.js';
import { PUBLIC, read } from '../../e2e/support/http.js';
import { isSigned, keyIdOf } from '../../e2e/support/peer.js';
import { hasValidProof } from '../../e2e/support/proofs.js';
import { Instance } from '../support/instance.js';

let bellows: Instance;

beforeAll(async () => {
  bellows = await Instance.start({ BELLOWS_KEY_ROTATION: '1h' });
});

const keyIdsIn = (actor) => [actor.publicKey, ...actor.assertionMethod].map(({ id }) => id);

test('rotation publishes a new key, keeps the old one for the overlap, and tells followers with the old one', async () => {
  const { author, deliveryOf, update, oldKey } = await followedAuthor(bellows);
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
  const { author, peer, deliveryOf } = await followedAuthor(bellows);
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
  const [{ author, deliveryOf, update, oldKey }, idle] = [await followedAuthor(bellows), await followedAuthor(bellows)];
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
  const { author, peer, update, oldKey } = await followedAuthor(bellows);
  peer.answer = ({ headers }) => (`${headers.signature}${headers['signature-input']}`.includes(oldKey.id) ? 401 : 202);
  await bellows.rotateKeys(author);
  expect(await isSigned(await update())).toBe(true);
});

test('Fedify and another Bellows keep following through rotations', async () => {
  const [{ author }, fedify, other] = await Promise.all([followedAuthor(bellows), startFedify(), Instance.start()]);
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

import fs from 'node:fs';
import { followedAuthor } from './support/followed.js';
import { Instance } from './support/instance.js';
import { isSigned } from './support/peer.js';
import { bellows as command } from './support/processes.js';
import { until } from './support/scratch.js';

test('the master key can be replaced without changing any actor’s key', async () => {
  const instance = await Instance.start();
  const { author, deliveryOf, oldKey } = await followedAuthor(instance);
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

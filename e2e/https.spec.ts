import fs from 'node:fs';
import tls from 'node:tls';
import { WorkTree } from './support/git.js';
import { Instance } from './support/instance.js';
import { bellows } from './support/processes.js';
import { freePort, scratchFolder } from './support/scratch.js';

test('two instances federate over HTTPS under a local CA, and one that does not trust it refuses', async () => {
  const made = bellows(['certificates', scratchFolder()], {}).start();
  expect(await made.exitCode()).toBe(0);
  const settings = Object.fromEntries(
    made.output
      .trim()
      .split('\n')
      .map((line) => line.split('=')),
  );
  tls.setDefaultCACertificates([fs.readFileSync(settings.NODE_EXTRA_CA_CERTS, 'utf8')]);
  const start = async (env = {}) => {
    const PORT = await freePort();
    return Instance.start({ ...settings, PORT, BELLOWS_URL: `https://localhost:${PORT}`, ...env });
  };
  const instances = await Promise.all([start(), start(), start({ NODE_EXTRA_CA_CERTS: undefined })]);
  const [owner, follower, wary] = await Promise.all(instances.map((instance) => instance.addPerson('person')));

  const repository = await owner.createRepository();
  await follower.follow(repository);
  const tree = await WorkTree.init();
  const hash = await tree.commit('Over TLS');
  await tree.git('-c', `http.sslCAInfo=${settings.NODE_EXTRA_CA_CERTS}`, 'push', owner.remote(repository), 'main');
  expect(await follower.receives('the Push', ({ type }) => type === 'Push')).toMatchObject({
    id: expect.stringMatching(/^https:/),
    hashAfter: hash,
  });

  const follow = await wary.post({ type: 'Follow', object: repository.id });
  expect((await instances[2].outcome(follow, 'failed')).detail).toMatch(/certificate/);
});

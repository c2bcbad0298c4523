import { grantFor, invite, link, rejection, rename } from '../../e2e/support/access.js';
import { until } from '../../e2e/support/scratch.js';
import { Instance } from '../support/instance.js';

test('Grants are renewed along a chain before they expire', async () => {
  const brief = await Instance.start({ BELLOWS_GRANT_LIFETIME: '4s' });
  const [admin, user] = [await brief.addPerson('admin'), await brief.addPerson('user')];
  const [repository, group] = [await admin.createRepository(), await admin.create({ type: 'Team', name: 'Team' })];
  await link(admin, repository.teams, group, admin);
  await invite(admin, group, user, 'admin');
  const first = await grantFor(user, repository);
  await until('the first Grant to expire', () => Date.now() > Date.parse(first.endTime));
  expect(await rename(user, repository, 'late', { capability: first.id })).toMatchObject(rejection(/expired/));
  expect((await rename(user, repository, 'renewed')).type).toBe('Accept');
});

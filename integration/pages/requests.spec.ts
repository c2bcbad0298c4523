import { startProject } from '../../e2e/support/forge.js';
import { ACTIVITY_JSON, idOf, items, request } from '../../e2e/support/http.js';
import type { Person } from '../../e2e/support/person.js';
import { Instance } from '../support/instance.js';

const HTML = { accept: 'text/html,application/xhtml+xml,*/*;q=0.8' };

let upstream: Instance;
let owner: Person;
let project: Awaited<ReturnType<typeof startProject>>;

beforeAll(async () => {
  upstream = await Instance.start({ BELLOWS_RATE_LIMITS: 'on' });
  owner = await upstream.addPerson('owner', { passphrase: 'the passphrase', admin: 'true' });
  project = await startProject(owner, { name: `"'></title><b class=evil>` });
});

test('an id is a page only for a browser, and /browse is a collection of what is public', async () => {
  const hidden = await owner.createRepository('hidden', { visibility: 'private' });
  const typeFor = async (accept: string) => (await request(owner.id, { headers: { accept } })).headers['content-type'];
  expect([
    await typeFor(HTML.accept),
    await typeFor(`${ACTIVITY_JSON}, text/html;q=0.1`),
    await typeFor('*/*'),
  ]).toEqual(['text/html; charset=utf-8', ACTIVITY_JSON, ACTIVITY_JSON]);
  const listed = (await items(`${upstream.origin}/browse`)).map(idOf);
  expect([project.repository, owner, hidden, project.issues].map(({ id }) => listed.includes(id))).toEqual([
    true,
    true,
    false,
    false,
  ]);
  expect(
    (await items(`${upstream.origin}/browse?type=Repository&q=${encodeURIComponent('"\'></TITLE')}`)).map(idOf),
  ).toEqual([project.repository.id]);

  const shown = async (id: string) => {
    const { status, text } = await request(id, { headers: HTML });
    return [status, text.replaceAll(id.split('/')[4], '')];
  };
  for (const ending of ['', '/readme', '/commits', '/branches'])
    expect(await shown(hidden.id + ending)).toEqual(
      await shown(`${upstream.origin}/actors/${'0'.repeat(32)}${ending}`),
    );
});

test("a form needs this browser's own token and this site's origin, and the cookie opens nothing but pages", async () => {
  const jar = new Map<string, string>();
  const visit = async (route: string, form?: Record<string, string>, headers = {}) => {
    const answer = await request(upstream.origin + route, {
      form,
      headers: { ...HTML, cookie: [...jar.values()].join('; '), ...headers },
    });
    for (const cookie of answer.headers['set-cookie'] ?? []) jar.set(cookie.split('=')[0], cookie.split(';')[0]);
    return { ...answer, csrf: /name="csrf" value="([^"]+)"/.exec(answer.text)?.[1] ?? '' };
  };
  const before = (await visit('/forms/sign-in')).csrf;
  const credentials = { username: 'owner', passphrase: 'the passphrase', next: '//elsewhere.example/' };
  expect((await visit('/forms/sign-in', credentials)).status).toBe(403);
  expect((await visit('/forms/sign-in', { ...credentials, csrf: before })).headers).toMatchObject({
    location: '/',
    'set-cookie': [expect.stringMatching(/HttpOnly; SameSite=Lax/)],
  });

  const { csrf, headers } = await visit('/forms/post');
  const note = { body: 'Forged', audience: 'public' };
  const refusals = [
    await visit('/forms/post', note),
    await visit('/forms/post', { ...note, csrf: before }),
    await visit('/forms/post', { ...note, csrf }, { origin: `http://other.${upstream.host}` }),
  ];
  expect(refusals.map(({ status, text }) => [status, text.includes('Forged')])).toEqual(Array(3).fill([403, true]));
  expect([await upstream.tablesHolding('Forged'), headers['content-security-policy']]).toEqual([
    [],
    expect.stringMatching(/^default-src 'none'.*form-action 'self'$/),
  ]);
  expect((await visit(new URL(owner.inbox).pathname, undefined, { accept: ACTIVITY_JSON })).status).toBe(401);

  const other = await upstream.addTenant('other');
  expect((await visit('/me', undefined, { host: other })).headers.location).toBe('/forms/sign-in?next=%2Fme');
  await upstream.sql('UPDATE access_tokens SET expires_at = now() WHERE expires_at IS NOT NULL');
  expect((await visit('/me')).status).toBe(303);
});

import * as fc from 'fast-check';
import { settled } from '../../e2e/support/access.js';
import { openIssue } from '../../e2e/support/forge.js';
import { items, read, request, statusOf } from '../../e2e/support/http.js';
import { Peer } from '../../e2e/support/peer.js';
import type { Person } from '../../e2e/support/person.js';
import { freePort } from '../../e2e/support/scratch.js';
import { Instance } from '../support/instance.js';

let here: Instance, there: Instance, owner: Person, seeker: Person;

beforeAll(async () => {
  [here, there] = await Promise.all([Instance.start({ BELLOWS_SEARCH_DEADLINE: '5s' }), Instance.start()]);
  [seeker, owner] = await Promise.all([here.addPerson('seeker'), there.addPerson('owner')]);
});

const search = (instance: Instance, q: string, token?: string, more = '') =>
  read(`${instance.origin}/search?q=${encodeURIComponent(q)}&page=1${more}`, token);
const namesFor = async (q: string, more?: string) =>
  (await search(there, q, undefined, more)).orderedItems.map(({ name }) => name);

test('it finds public repositories, projects, topics and tickets by the words that people type', async () => {
  const repository = await owner.createRepository('crème_parser.js', {
    summary: '<p>Parses <b>recipes</b></p>',
    topics: ['home-cooking'],
  });
  await owner.create({ type: 'Project', name: 'Recipes' });
  const issue = await openIssue(owner, repository, 'Crash on <eggs>', { source: 'While cooking a recipe \u0000' });
  await there.idle();
  const [name, title] = ['crème_parser.js', 'Crash on <eggs>'];
  const cases = [
    ['creme', [name]],
    [' PARSER.js ', [name]],
    ['eggs', [title]],
    ['recipe -crash', ['Recipes', name]],
    ['"cooking a recipe"', [title]],
    ['crash - eggs', [title]],
    ['--eggs', [title]],
    ['eggs -"crash on"', []],
    [`${'- '.repeat(200)}eggs`, [title]],
    ["' OR 1=1; -- & | ! ( :*", []],
  ] as const;
  for (const [q, names] of cases) expect([q, await namesFor(q)]).toEqual([q, names]);
  expect([await namesFor('cooking', '&type=topic'), (await namesFor('cooking')).sort()]).toEqual([
    ['home-cooking'],
    [title, name, 'home-cooking'],
  ]);
  expect([
    (await items(`${there.origin}/search?q=recipes&per_page=1`)).length,
    await statusOf(`${there.origin}/search?type=Person`),
  ]).toEqual([3, 400]);

  await owner.request({ type: 'Edit', object: { id: issue.id, summary: 'Crash on milk' } });
  await there.idle();
  expect([await namesFor('eggs'), await namesFor('milk')]).toEqual([[], ['Crash on milk']]);
  await owner.request({ type: 'Edit', object: { id: repository.id, visibility: 'private' } });
  expect([
    await namesFor('cooking'),
    (await search(there, 'cooking', owner.token)).totalItems,
    await namesFor(''),
  ]).toEqual([[], 0, ['Recipes']]);
});

test('a signed-in search asks the listed servers, and says which did not answer', async () => {
  const [project, silent, liar] = await Promise.all([
    owner.create({ type: 'Project', name: 'Telescope' }),
    Peer.start(),
    Peer.start(),
  ]);
  const own = await seeker.createRepository('telescope-mount');
  const path = '/search?q=telescope&page=1&per_page=20';
  silent.documents.set(path, () => undefined);
  liar.documents.set(path, {
    orderedItems: [
      { id: own.id, name: 'Forged' },
      { id: `${liar.origin}/1`, type: 'Project', summary: '<script>x()</script>', url: 'javascript:x()' },
    ],
  });
  await here.configure({ searchPeers: [there.host, silent.origin, liar.origin] });
  await settled([here, there]);

  expect(await search(here, 'telescope', seeker.token)).toMatchObject({
    totalItems: 3,
    orderedItems: [
      { id: own.id },
      { id: project.id, type: 'Project', name: 'Telescope' },
      { summary: '', url: `${liar.origin}/1` },
    ],
    unanswered: [silent.origin],
  });
  expect([(await search(here, 'telescope')).totalItems, liar.gets.length]).toEqual([1, 1]);
});

test('for a signed-in person, a handle or an address resolves to its object', async () => {
  const [open, hidden, closedPort] = [
    await owner.createRepository('atlas'),
    await owner.createRepository('hidden', { visibility: 'private' }),
    await freePort(),
  ];
  const idsFor = async (q: string, token = seeker.token) =>
    (await search(here, q, token)).orderedItems.map(({ id }) => id);
  const cases = [
    [`@owner@${there.host}`, [owner.id]],
    [`acct:atlas-releases@${there.host}`, [`${open.id}/releases`]],
    [`Seeker@${here.host}`, [seeker.id]],
    [` ${open.id}\n`, [open.id]],
    [open.cloneUri[0], [open.id]],
    [hidden.id, []],
    [`nobody@${there.host}`, []],
  ] as const;
  for (const [q, ids] of cases) expect([q, await idsFor(q)]).toEqual([q, ids]);
  expect([
    (await search(here, open.id)).totalItems,
    (await search(here, `a@localhost:${closedPort}`, seeker.token)).unanswered,
  ]).toEqual([0, [`http://localhost:${closedPort}`]]);
});

const fragment = fc.constantFrom(
  ...['a', 'the', 'or', 'OR ', ' ', '-', '- ', '-a ', '-"', '"', '!', '(', ')', '&', '|', '<->', ':*', "'", '\\', '%'],
  ...['@', 'acct:', '_', '\0', '\n', '\u0301', '\uFE63', '\uFDFA', '한', '-²', '😀'],
);
const { query } = fc.letrec<{ query: string }>((tie) => ({
  query: fc.oneof(
    { maxDepth: 4 },
    fragment,
    fc.array(tie('query'), { maxLength: 4 }).map((parts) => parts.join('')),
    fc
      .tuple(tie('query'), fc.integer({ min: 2, max: 120 }))
      .map(([part, times]) => `${part.slice(0, 8).toWellFormed().repeat(times)}a`),
    fc.tuple(tie('query'), fc.nat(60)).map(([inner, depth]) => `${'-('.repeat(depth)}${inner}${')'.repeat(depth)}`),
    tie('query').map((inner) => `${there.origin}/search?q=${encodeURIComponent(inner)}`),
  ),
}));

test('any query gets results or a refusal that names the rule, in at most 16 times its bytes beside the results', async () => {
  const seen = new Set();
  const route = fc.constantFrom(
    'search?page=1&q',
    'search?page=1&q',
    'browse?page=1&q',
    '.well-known/webfinger?resource',
  );
  await fc.assert(
    fc.asyncProperty(route, query, fc.boolean(), async (path, whole, isSignedIn) => {
      const q = whole.slice(0, 1200).toWellFormed();
      // A person's server would go and ask the host that a handle or an address names.
      const token = isSignedIn && !/@|\/\//.test(q) ? owner.token : undefined;
      const { status, json } = await request(`${there.origin}/${path}=${encodeURIComponent(q)}`, { token });
      seen.add(status);
      expect(path.includes('webfinger') ? [400, 404] : [200, 400]).toContain(status);
      if (status === 400) expect(json.detail).toMatch(/at most \d+ (characters|words)|a NUL|is required/);
      expect(JSON.stringify({ ...json, orderedItems: [] }).length).toBeLessThan(1000 + 16 * Buffer.byteLength(q));
    }),
    { seed: 16, numRuns: 300 },
  );
  expect(seen).toEqual(new Set([200, 400, 404]));
  expect([
    (await search(there, 'a '.repeat(100))).totalItems,
    (await request(`${there.origin}/search?q=${'a+'.repeat(101)}`)).json.detail,
  ]).toEqual([expect.any(Number), '"q" must have at most 100 words.']);
});

test('text that swells as it is indexed is found by its start, and holds up nothing after it', async () => {
  const repository = await owner.createRepository('swelling');
  // Each syllable becomes three letters of three bytes, and no two words are the same.
  const syllable = (index: number) => String.fromCharCode(0xac01 + 28 * (index % 399));
  const words = Array.from(
    { length: 9000 },
    (_, index) => syllable(index) + syllable(Math.floor(index / 399)) + '㌖'.repeat(8),
  );
  const texts = [words.join(' '), '\u0301\u0316'.repeat(50_000), '~'.repeat(100_000), 'x'.repeat(100_000)];
  for (const text of texts) await openIssue(owner, repository, 'Long', { content: `zeppelin ${text}` });
  await there.idle(20);
  expect(await namesFor('zeppelin')).toEqual(texts.map(() => 'Long'));
});

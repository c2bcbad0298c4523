import * as fc from 'fast-check';
import { Client } from './client.js';
import { threaded, threadOf } from './discussions.js';
import { grantedResources, holds } from './grants.js';
import { includes, listOf } from './lists.js';
import { lookUp, maintainersOf, sshKeysOf } from './references.js';
import { closing } from './requests.js';
import { sliceOf } from './slices.js';

const [HOME, AWAY] = ['https://home.example', 'https://away.example'];
const ME = { id: `${HOME}/me`, grants: `${HOME}/me/grants`, following: `${HOME}/me/following` };

/** `serve` gives the document at an address, or a status. */
function clientOf(serve: (url: URL) => object | number | undefined) {
  const reads: string[] = [];
  const client = new Client(HOME, 'token', async ({ url, body }) => {
    const id = url.endsWith('/proxy') ? JSON.parse(String(body)).id : url;
    reads.push(id);
    const found = id.endsWith('/verify_credentials') ? { url: ME.id } : id === ME.id ? ME : (serve(new URL(id)) ?? 404);
    return typeof found === 'number'
      ? { status: found, body: Buffer.from('{}') }
      : { status: 200, body: Buffer.from(JSON.stringify(found)) };
  });
  return { client, reads };
}

const notes = (count: number, from = 0) =>
  Array.from({ length: count }, (_, index) => ({ id: `${AWAY}/notes/${from + index}`, type: 'Note' }));

/** A collection that takes no filters and names no last page. */
function paged({ origin, pathname, searchParams }: URL, all: unknown[], size = 50) {
  const [id, page] = [origin + pathname, Number(searchParams.get('page'))];
  if (!page) return { id, totalItems: all.length, first: `${id}?page=1` };
  const next = page * size < all.length ? `${id}?page=${page + 1}` : undefined;
  return { id: `${id}?page=${page}`, partOf: id, orderedItems: all.slice((page - 1) * size, page * size), next };
}

/** Pages of these items, of which the last leads back to one of them, or ends. */
const chain =
  (pages: unknown[][], back?: number) =>
  ({ searchParams }: URL) => {
    const address = (index?: number) => (index === undefined ? undefined : `${AWAY}/list?page=${index}`);
    if (!searchParams.has('page')) return { id: `${AWAY}/list`, first: address(0) };
    const index = Number(searchParams.get('page'));
    return { items: pages[index], next: address(index + 1 < pages.length ? index + 1 : back) };
  };

test("a collection on one's own server is read to its end, however long", async () => {
  const all = notes(30_000);
  expect(await clientOf((url) => paged(url, all)).client.items(`${HOME}/list`)).toHaveLength(30_000);
});

test('a list says whether it goes on beyond what was asked for', async () => {
  const { client } = clientOf((url) => paged(url, notes(50)));
  expect([await listOf(client, `${AWAY}/list`, 49), await listOf(client, `${AWAY}/list`, 50)]).toEqual([
    { items: notes(49), hasMore: true },
    { items: notes(50), hasMore: false },
  ]);
});

test('a circle ends after one round, with each item once, and says so', async () => {
  const { client, reads } = clientOf(chain([notes(2), notes(2, 1), notes(2, 3)], 1));
  const circle = expect.stringMatching(/incomplete.*circle/);
  expect([await listOf(client, `${AWAY}/list`), reads.length]).toMatchObject([{ items: notes(5), gap: circle }, 4]);
  expect(await sliceOf(client, `${AWAY}/list`, 50)).toEqual({ items: notes(5), gap: circle });
  await expect(client.items(`${AWAY}/list`)).rejects.toThrow(/circle/);
});

test.each([
  ['new items', (page: number) => notes(1, page), 500],
  ['many new items', (page: number) => notes(5000, page * 5000), 5],
  ['the same item', () => notes(1), 5],
  ['nothing', () => [], 4],
])('endless pages of %s end, and say so', async (_, itemsOn, pages) => {
  const { client, reads } = clientOf(({ searchParams }) => {
    const page = Number(searchParams.get('page'));
    return { orderedItems: itemsOn(page), next: `${AWAY}/list?page=${page + 1}` };
  });
  expect([(await listOf(client, `${AWAY}/list`)).gap, reads.splice(0).length]).toEqual([
    expect.stringContaining('incomplete'),
    pages,
  ]);
  const { items, next, gap } = await sliceOf(client, `${AWAY}/list`, 50);
  expect([items.length <= 50, reads.length <= 6, Boolean(next ?? gap)]).toEqual([true, true, true]);
});

test('going from part to part shows every item once and in order, whatever the sizes of the pages and wherever they lead back to', async () => {
  const sizes = fc.array(fc.oneof(fc.integer({ min: 1, max: 3 }), fc.integer({ min: 1, max: 130 })), {
    minLength: 1,
    maxLength: 12,
  });
  await fc.assert(
    fc.asyncProperty(
      sizes,
      fc.option(fc.nat(), { nil: undefined }),
      fc.boolean(),
      async (counts, back, startsEmpty) => {
        let total = 0;
        const pages = counts.map((count) => notes(count, (total += count) - count));
        const { client } = clientOf(chain(startsEmpty ? [[], ...pages] : pages, back && back % pages.length));
        const parts = [await sliceOf(client, `${AWAY}/list`, 50)];
        while (parts.at(-1).next && parts.length < 100)
          parts.push(await sliceOf(client, `${AWAY}/list`, 50, parts.at(-1).next));
        expect(parts.flatMap(({ items }) => items)).toEqual(notes(total));
        expect(parts.filter(({ items }) => items.length > 50)).toEqual([]);
        expect(parts.at(-1).gap?.includes('circle')).toBe(back === undefined ? undefined : true);
      },
    ),
    { seed: 16, numRuns: 50 },
  );
});

test("a part cannot be made to start at another collection's page, or follow one to another server", async () => {
  const { client } = clientOf((url) =>
    url.pathname === '/moving' ? { items: notes(1), next: `${HOME}/inbox?page=1` } : paged(url, notes(60)),
  );
  for (const [list, page] of [
    [`${HOME}/list`, `${HOME}/inbox?page=1`],
    [`${HOME}/list`, `${AWAY}/list?page=1`],
    [`${AWAY}/list`, `${AWAY}/other?page=1`],
  ])
    await expect(sliceOf(client, list, 50, { page, skip: 0 })).rejects.toThrow('not part of this list');
  const cut = { items: notes(1), gap: expect.stringContaining('another server') };
  expect([await listOf(client, `${AWAY}/moving`), await sliceOf(client, `${AWAY}/moving`, 50)]).toMatchObject([
    cut,
    cut,
  ]);
});

test('what is unavailable is a gap, and what is deleted is none', async () => {
  const ids = notes(3).map(({ id }) => id);
  const listWith = (status: number) =>
    listOf(clientOf(({ href }) => (href === ids[1] ? status : { id: href })).client, { items: ids });
  const items = [{ id: ids[0] }, { id: ids[2] }];
  expect([await listWith(502), await listWith(422)]).toEqual([
    { items, hasMore: false, gap: expect.stringContaining('1 could not be read') },
    { items, hasMore: false },
  ]);
  const { client } = clientOf((url) => (url.search === '?page=2' ? 502 : paged(url, notes(60))));
  expect(await threadOf(client, { replies: `${AWAY}/list` })).toMatchObject({
    items: { length: 50 },
    gap: expect.stringContaining('incomplete'),
  });
});

test('nothing is sealed to only some of the keys or maintainers', async () => {
  const { client } = clientOf((url) => (url.pathname === '/list' ? chain([notes(1)], 0)(url) : 502));
  await expect(sshKeysOf(client, { sshKey: [{ content: 'a' }, `${AWAY}/key`] })).rejects.toThrow('incomplete');
  await expect(sshKeysOf(client, { sshKey: Array(31).fill({ content: 'a' }) })).rejects.toThrow('more than 30');
  await expect(maintainersOf(client, { collaborators: `${AWAY}/list` })).rejects.toThrow('circle');
});

test('a server that ignores filters still gives the right answers', async () => {
  const resources = Array.from({ length: 1100 }, (_, index) => ({
    id: `${HOME}/actors/${index}`,
    type: index === 1099 ? 'Repository' : 'Team',
    name: `Name ${index}`,
  }));
  const [oldest, ids] = [resources[1099], resources.map(({ id }) => id)];
  const lists = {
    '/me/grants': [
      ...ids.map((context) => ({ type: 'Grant', context, object: 'report' })),
      { type: 'Grant', context: oldest.id, object: 'write' },
    ],
    '/me/following': ids,
    '/history': ids,
  };
  const { client } = clientOf((url) =>
    url.pathname in lists ? paged(url, lists[url.pathname]) : resources.find(({ id }) => id === url.href),
  );
  expect((await grantedResources(client, { types: ['Repository'] })).items).toEqual([
    { resource: oldest, role: 'write' },
  ]);
  expect(await lookUp(client, 'name 1099', 'Repository')).toEqual(oldest);
  expect([
    await holds(client, 'triage', oldest.id),
    await holds(client, 'triage', ids[0]),
    await includes(client, ME.following, oldest.id),
    await includes(client, ME.following, `${HOME}/other`),
  ]).toEqual([true, false, true, false]);
  expect(await closing(client, { attributedTo: ME.id, history: `${HOME}/history` })).toEqual({
    type: 'Undo',
    object: oldest.id,
  });
});

test('a name is not said to be unknown while one of the resources is unavailable', async () => {
  const { client } = clientOf((url) =>
    url.origin === AWAY
      ? 502
      : paged(url, url.pathname === '/me/grants' ? [{ type: 'Grant', context: `${AWAY}/1` }] : []),
  );
  await expect(lookUp(client, 'widget', 'Repository')).rejects.toThrow('not everything could be looked at');
});

test('a rationed client stops reading from other servers, and still reads from its own', async () => {
  const { client, reads } = clientOf(({ href }) => ({ id: href }));
  const list = await listOf(client.withReadBudget(3, 60_000), {
    type: 'Collection',
    items: [...notes(10).map(({ id }) => id), `${HOME}/1`],
  });
  expect([list.items.length, list.gap, reads.length]).toEqual([4, expect.stringContaining('7 could not'), 4]);
  await expect(client.withReadBudget(3, -1).read(`${AWAY}/1`)).rejects.toMatchObject({ status: 503 });
});

test('each reply comes after what it answers, also in a very long chain', () => {
  const comment = (id: number, parent: number) => ({ id: `${AWAY}/${id}`, inReplyTo: `${AWAY}/${parent}` });
  const oldestFirst = [comment(1, 0), comment(2, 0), comment(3, 1), comment(4, 3), comment(5, 1), comment(6, 6)];
  expect(threaded(oldestFirst.toReversed()).map(({ comment: { id }, depth }) => `${id.at(-1)}:${depth}`)).toEqual(
    '1:0 3:1 4:2 5:1 2:0 6:0'.split(' '),
  );
  const long = Array.from({ length: 25_000 }, (_, index) => comment(index + 1, index)).reverse();
  expect(threaded(long).at(-1)).toEqual({ comment: long[0], depth: 24_999 });
});

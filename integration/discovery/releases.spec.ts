import { rejection } from '../../e2e/support/access.js';
import { startFedify } from '../../e2e/support/fedify-peer.js';
import { offer, startProject } from '../../e2e/support/forge.js';
import { ACTIVITY_JSON, items, PUBLIC, read, request, statusOf } from '../../e2e/support/http.js';
import { Peer } from '../../e2e/support/peer.js';
import type { Person } from '../../e2e/support/person.js';
import { until } from '../../e2e/support/scratch.js';
import { Instance } from '../support/instance.js';
import { follow, namesIn } from './feeds.js';

let bellows: Instance, owner: Person, visitor: Person, peer: Peer;

beforeAll(async () => {
  [bellows, peer] = await Promise.all([Instance.start(), Peer.start()]);
  const { host } = await bellows.admin('/tenants', { host: `127.0.0.1:${bellows.env.PORT}` });
  [owner, visitor] = await Promise.all([bellows.addPerson('owner'), bellows.addPerson('visitor', { host })]);
});

const release = (repository, name: string, properties = {}) =>
  offer(owner, repository, { type: 'Release', name, ...properties });

describe('releases', () => {
  test('Fedify finds a releases actor by its handle, follows it, and parses the Note for a pushed tag', async () => {
    const [fedify, { repository, tree }] = await Promise.all([
      startFedify(),
      startProject(owner, { name: 'Crème brûlée' }),
    ]);
    const { object } = await fedify.send({ type: 'Follow', to: `@creme-brulee-releases@${bellows.host}` });
    expect(object).toBe(`${repository.id}/releases`);
    await fedify.sees('the Accept', ({ type }) => type === 'Accept');
    await tree.git('tag', '-a', 'v1.0', '-m', 'Now with *sugar*');
    await tree.git('push', 'origin', 'v1.0');
    expect(await fedify.sees('the Note', ({ type }) => type === 'Create')).toMatchObject({
      actor: object,
      objectType: 'Note',
      content: expect.stringContaining('<p>Test released Crème brûlée v1.0</p><p>Now with sugar</p>'),
    });
  });

  test('a release follows its annotated tag until someone writes its notes, and can be edited and deleted', async () => {
    const { repository, tree, first } = await startProject(owner);
    const follower = await follow(peer, `${repository.id}/releases`);
    const { releases } = await read(repository.releasesTrackedBy);
    const listed = async () => (
      await bellows.idle(),
      (await items(releases)).map(({ name, content }) => `${name} ${content}`).sort()
    );
    for (const name of ['v1', 'v2']) await tree.git('tag', '-a', name, '-m', 'Tagged');
    await tree.git('tag', 'light');
    await tree.git('push', 'origin', '--tags');
    await until('the releases', async () => (await listed()).length === 2);
    const written = await release(repository, 'v2', { summary: 'Two <3', source: 'Written' });
    expect(written).toMatchObject({
      summary: 'Two &lt;3',
      origin: { type: 'Commit', hash: first },
      attributedTo: owner.id,
    });
    await tree.git('push', 'origin', ':v1', ':v2');
    expect(await listed()).toEqual(['v2 <p>Written</p>']);

    const propose = (person: Person, properties: object) =>
      person.ask({ type: 'Offer', target: repository.id, object: { type: 'Release', name: 'v3', ...properties } });
    expect([
      await propose(visitor, {}),
      await propose(owner, { name: 'v2' }),
      await propose(owner, { name: 'v 3' }),
      await propose(owner, { origin: { hash: 'abc' } }),
    ]).toMatchObject([/write/, /has a release already/, /name of a tag/, /full &quot;hash/].map(rejection));
    await owner.request({ type: 'Edit', object: { id: written.id, source: 'Edited' } });
    const { object: note } = await follower.receives(
      'the Update',
      ({ type, object }) => type === 'Update' && object.content.includes('Edited'),
    );
    await owner.request({ type: 'Delete', object: written.id });
    await follower.receives('the Delete', ({ type, object }) => type === 'Delete' && object.id === note.id);
    expect([await listed(), await namesIn(bellows, `${repository.id}/releases`), await statusOf(note)]).toEqual([
      [],
      [],
      410,
    ]);
  });

  test("the actor and its outbox have GitLab's shape, and cost no key until they are used", async () => {
    const repository = await owner.createRepository('Shape', { summary: '<p>A shape</p>' });
    const [id, outbox] = [`${repository.id}/releases`, `${repository.id}/releases/outbox`];
    const page = (number: number, more = '') => `${outbox}?page=${number}${more}`;
    expect([await read(outbox), (await read(page(1))).orderedItems]).toMatchObject([
      { type: 'OrderedCollection', totalItems: 0, first: page(1), last: page(1) },
      [],
    ]);
    const made = [];
    for (const name of ['v1', 'v2', 'v3']) made.push(await release(repository, name));
    await bellows.idle();
    expect(
      await bellows.sql(
        'SELECT FROM actor_keys JOIN actors a ON a.id = actor_id WHERE starts_with(uri, $1)',
        `${repository.id}/`,
      ),
    ).toEqual([]);

    const context = {
      id: repository.id,
      type: 'Application',
      name: 'Shape',
      summary: '<p>A shape</p>',
      url: repository.id,
    };
    expect(await read(id)).toMatchObject({
      type: 'Application',
      preferredUsername: 'shape-releases',
      name: 'Releases - Shape',
      content: context.summary,
      summary: context.summary,
      inbox: `${id}/inbox`,
      outbox,
      context,
    });
    const one = '&per_page=1';
    expect([(await read(`${outbox}?per_page=1`)).last, await read(page(2, one))]).toMatchObject([
      page(3, one),
      {
        type: 'OrderedCollectionPage',
        partOf: outbox,
        prev: page(1, one),
        next: page(3, one),
        orderedItems: [
          {
            type: 'Create',
            actor: id,
            to: [PUBLIC],
            object: { type: 'Note', name: 'owner released Shape v2', url: made[1].id, context },
          },
        ],
      },
    ]);
    expect(
      await Promise.all(['0', 'x', '1&per_page=101', '9'].map((text) => statusOf(`${outbox}?page=${text}`))),
    ).toEqual([400, 400, 400, 200]);

    for (const accept of [
      `text/html, ${ACTIVITY_JSON};q=0.5`,
      'application/atom+xml, application/ld+json; profile="https://www.w3.org/ns/activitystreams"',
    ])
      expect((await request(id, { headers: { accept } })).headers).toMatchObject({
        'content-type': ACTIVITY_JSON,
        vary: expect.stringContaining('Accept'),
      });
  });
});

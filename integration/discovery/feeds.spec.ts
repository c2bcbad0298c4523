import { XMLParser } from 'fast-xml-parser';
import { link, rejection, rename, settled } from '../../e2e/support/access.js';
import {
  comment,
  formatPatches,
  offer,
  openIssue,
  openMergeRequest,
  patchSet,
  startProject,
} from '../../e2e/support/forge.js';
import { items, PUBLIC, read, request, statusOf } from '../../e2e/support/http.js';
import { expectMastodonToShow, expectMastodonToTakeActor } from '../../e2e/support/mastodon.js';
import { Peer } from '../../e2e/support/peer.js';
import type { Person } from '../../e2e/support/person.js';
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

test("every kind of feed and of Note passes Mastodon's rules, and is Atom too", async () => {
  const maker = await bellows.addPerson('maker');
  const name = '<b>&日本語 / ]]>';
  const { repository, tree, first } = await startProject(maker, { name, topics: '#Machine Learning' });
  const [project, team] = [
    await maker.create({ type: 'Project', name: '日本語' }),
    await maker.create({ type: 'Team', name: '-.-' }),
  ];
  await link(maker, project.components, repository, maker);
  await link(maker, project.teams, team, maker);
  const feeds = [
    ...[repository, project, team, maker.document].flatMap(({ streams }) => streams),
    `${bellows.origin}/topics/machine-learning`,
  ];
  await bellows.sql(`UPDATE feed_entries SET published = published - interval '1 hour'`);
  const actors = await Promise.all(feeds.map(expectMastodonToTakeActor));
  const follower = peer.addActor();
  for (const actor of actors) await follower.follow(actor);

  await tree.commit('A change\u0001 <script>', { 'b.txt': 'B\n' });
  const proposal = await openMergeRequest(maker, repository, { object: patchSet(await formatPatches(tree, first)) });
  await maker.request({ type: 'Apply', object: proposal.id });
  await maker.request({ type: 'Resolve', object: (await openIssue(visitor, repository, 'A <T>')).id });
  await offer(maker, repository, { type: 'Release', name: 'v1' });
  await maker.create({ type: 'Project', name: 'Second', topics: ['machine-learning'] });
  await bellows.idle();

  const common = [
    `maker opened merge request #1 in ${name}: Mend it`,
    `maker merged merge request #1 in ${name}: Mend it`,
    `maker pushed 1 commit to main of ${name}`,
    `maker closed issue #1 in ${name}: A <T>`,
    `maker released ${name} v1`,
  ];
  const all = [...common, `visitor@${new URL(visitor.id).host} opened issue #1 in ${name}: A <T>`];
  const expected = [
    [common[4]],
    all,
    all,
    all,
    [...common, 'maker created the project Second'],
    ['New in machine-learning: the project Second'],
  ];
  for (const [index, actor] of actors.entries()) {
    const creates = peer.received.filter(({ activity }) => activity.actor === actor.id && activity.type === 'Create');
    expect(creates.map(({ activity }) => activity.object.name).sort()).toEqual(expected[index].toSorted());
    for (const delivery of creates) await expectMastodonToShow(delivery, actor);

    const { headers, text } = await request(actor.id, { headers: { accept: 'application/atom+xml' } });
    expect([headers['content-type'], text]).toEqual([
      'application/atom+xml; charset=utf-8',
      (await request(`${actor.id}/atom`)).text,
    ]);
    const { feed } = new XMLParser({ isArray: (tag) => tag === 'entry' }).parse(text, true);
    expect([feed.title, feed.entry.map(({ title }) => title).reverse()]).toEqual([
      actor.name,
      await namesIn(bellows, actor.id),
    ]);
  }
  expect(new Set(actors.map(({ preferredUsername }) => preferredUsername)).size).toBe(6);
});

test('handles are unique, also against people, and outlast a rename', async () => {
  await bellows.addPerson('twin-releases');
  const twins = await Promise.all([owner.createRepository('Twin'), owner.createRepository('twin')]);
  const handles = () =>
    Promise.all(twins.map(async ({ id }) => (await expectMastodonToTakeActor(`${id}/releases`)).preferredUsername));
  const before = await handles();
  const follower = await follow(peer, `${twins[0].id}/releases`);
  await rename(owner, twins[0], 'Other');
  await follower.receives(
    'the new name',
    ({ type, object }) => type === 'Update' && object.name === 'Releases - Other',
  );
  expect([new Set([...before, 'twin-releases']).size, await handles()]).toEqual([3, before]);
  await bellows.admin(`/tenants/${bellows.host}/people`, { username: before[0] }, 409);
});

test('a burst of pushes makes one Note, and a later push another', async () => {
  const { repository, tree } = await startProject(owner);
  const push = async (refspec: string) => {
    const hash = await tree.commit('More');
    await tree.git('push', 'origin', refspec);
    await owner.receives('the Push', ({ hashAfter }) => hashAfter === hash);
  };
  for (const refspec of ['main', 'main:topic']) await push(refspec);
  expect(await namesIn(bellows, `${repository.id}/activity`)).toEqual([
    'owner pushed 3 commits to main, topic of widget',
  ]);
  await bellows.sql(`UPDATE feed_entries SET published = published - interval '11 minutes'`);
  await push('main:topic');
  expect((await namesIn(bellows, `${repository.id}/activity`)).slice(1)).toEqual([
    'owner pushed 1 commit to topic of widget',
  ]);
});

test('a reply to the Note about a ticket is a comment, and the Note follows the ticket', async () => {
  const repository = await owner.createRepository();
  const [feed, user] = [await read(`${repository.id}/activity`), await follow(peer, `${repository.id}/activity`)];
  const issue = await openIssue(owner, repository);
  const { object: note } = await user.receives('the Note', ({ type }) => type === 'Create');
  for (const [inbox, to, content] of [
    [feed.inbox, PUBLIC, 'One'],
    [feed.endpoints.sharedInbox, PUBLIC, 'Two'],
    [feed.inbox, feed.id, 'In private'],
  ]) {
    await user.deliver(inbox, user.composeNote([to, feed.id], content, { inReplyTo: note.id }));
    await bellows.idle();
  }
  await comment(visitor, note, 'Three');
  expect((await items(issue.replies)).map(({ content }) => content)).toEqual(['<p>Three</p>', 'Two', 'One']);

  await owner.request({ type: 'Edit', object: { id: issue.id, summary: 'Better' } });
  await user.receives(
    'the Update',
    ({ type, object }) => type === 'Update' && object.id === note.id && object.name.endsWith('Better'),
  );
  await owner.request({ type: 'Delete', object: issue.id });
  await user.receives('the Delete', ({ type, object }) => type === 'Delete' && object.id === note.id);
});

describe('opting out', () => {
  test.each([
    ['private', (id) => ({ type: 'Edit', object: { id, visibility: 'private' } })],
    ['switched-off', (id) => ({ type: 'Edit', object: { id, isFederated: false } })],
    ['deleted', (id) => ({ type: 'Delete', object: id })],
  ])("a %s repository's feeds answer 404 even to its owner, and it leaves the others", async (topic, close) => {
    const repository = await owner.createRepository(`Once-${topic}`, { topics: [topic] });
    await release(repository, 'v1');
    await bellows.idle();
    const feed = await read(`${repository.id}/releases`);
    const [create] = await items(feed.outbox);
    const [person, watcher] = [`${owner.id}/activity`, await follow(peer, `${bellows.origin}/topics/${topic}`)];
    const mentions = async () =>
      [...(await namesIn(bellows, person)), ...(await namesIn(bellows, `${bellows.origin}/topics/${topic}`))].filter(
        (name) => name.includes(repository.name),
      );
    expect(await mentions()).toHaveLength(3);

    await owner.request(close(repository.id));
    const finger = `${bellows.origin}/.well-known/webfinger?resource=acct:${feed.preferredUsername}@${bellows.host}`;
    const addresses = [
      feed.id,
      feed.outbox,
      feed.followers,
      `${feed.id}/atom`,
      `${repository.id}/activity`,
      create.id,
      create.object.id,
      finger,
    ];
    expect(await Promise.all(addresses.map((address) => statusOf(address, owner.token)))).toEqual(
      addresses.map(() => 404),
    );
    await watcher.receives('the Delete', ({ type }) => type === 'Delete');
    expect(await mentions()).toEqual([]);
  });

  test('what happened in private enters no feed, not even when the repository is made public', async () => {
    const hermit = await bellows.addPerson('hermit');
    const { repository } = await startProject(hermit, { name: 'Hidden', visibility: 'private', topics: ['hidden'] });
    const team = await hermit.create({ type: 'Team', name: 'Open' });
    await link(hermit, repository.teams, team, hermit);
    await hermit.request({ type: 'Resolve', object: (await openIssue(hermit, repository, 'Secret')).id });
    await offer(hermit, repository, { type: 'Release', name: 'v0' });
    const feeds = [hermit.id, team.id].map((id) => `${id}/activity`);
    expect([
      ...(await Promise.all(feeds.map((feed) => namesIn(bellows, feed)))),
      await statusOf(`${bellows.origin}/topics/hidden`),
    ]).toEqual([[], [], 404]);
    await bellows.addPerson('hidden-releases');
    await hermit.request({ type: 'Edit', object: { id: repository.id, visibility: 'public' } });
    expect(
      await Promise.all(
        [...feeds, `${repository.id}/releases`, `${bellows.origin}/topics/hidden`].map((feed) =>
          namesIn(bellows, feed),
        ),
      ),
    ).toEqual([[], [], [], ['New in hidden: the repository Hidden']]);
  });

  test('a resource that is switched off refuses other servers, and tells them nothing', async () => {
    const { repository, tree } = await startProject(owner);
    await visitor.follow(repository);
    await owner.request({ type: 'Edit', object: { id: repository.id, isFederated: false } });
    const hash = await tree.commit('Unheard');
    await tree.git('push', 'origin', 'main');
    await owner.receives('the Push', ({ hashAfter }) => hashAfter === hash);
    expect(
      await visitor.ask({ type: 'Offer', target: repository.id, object: { type: 'Ticket', summary: 'Hm' } }),
    ).toMatchObject(rejection(/switched off/));
    await settled([bellows]);
    expect((await visitor.received()).filter(({ hashAfter }) => hashAfter === hash)).toEqual([]);
  });

  test('a tenant that is switched off has no feeds, and takes and sends nothing', async () => {
    const { host } = await bellows.admin('/tenants', { host: `island.${bellows.host}` });
    const islander = await bellows.addPerson('islander', { host });
    const [feed, remote] = [`${islander.id}/activity`, peer.addActor()];
    await remote.follow(islander);
    await bellows.configure({ federation: false }, host);
    await islander.note('Unheard');
    await bellows.idle();
    const [inbound, outbound] = [
      await remote.post(islander.inbox, remote.composeNote(islander)),
      await islander.submit({ type: 'Note', to: remote.id }),
    ];
    expect([await statusOf(feed, islander.token), inbound.status, outbound.status, remote.received('Create')]).toEqual([
      404,
      403,
      403,
      [],
    ]);
    await bellows.configure({ federation: 'on' }, host);
    expect(await statusOf(feed)).toBe(200);
  });
});

test("Forgejo's Like, which has no id, stars a repository", async () => {
  const [repository, user] = [await owner.createRepository(), peer.addActor()];
  await user.deliver(`${repository.id}/inbox`, {
    type: 'Like',
    actor: user.id,
    object: repository.id,
    startTime: new Date().toISOString(),
  });
  await bellows.idle();
  expect((await read(repository.likes)).totalItems).toBe(1);
});

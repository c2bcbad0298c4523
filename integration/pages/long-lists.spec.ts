import { once } from 'node:events';
import http from 'node:http';
import { invite, rejection } from '../../e2e/support/access.js';
import { Desk } from '../../e2e/support/command.js';
import {
  branchOf,
  comment,
  mergeRequest,
  openIssue,
  openMergeRequest,
  patchSet,
  startProject,
} from '../../e2e/support/forge.js';
import { items, read, request } from '../../e2e/support/http.js';
import { Peer } from '../../e2e/support/peer.js';
import type { Person } from '../../e2e/support/person.js';
import { atEnd, until } from '../../e2e/support/scratch.js';
import { Visitor } from '../../e2e/support/visitor.js';
import { Instance } from '../support/instance.js';

let server: Instance, peer: Peer, owner: Person, browser: Visitor, desk: Desk;
let project: Awaited<ReturnType<typeof startProject>>;

const upTo = (count: number) => Array.from({ length: count }, (_, index) => index + 1);
const numbersIn = (text: string, word: string) =>
  [...text.matchAll(new RegExp(`${word} (\\d+)\\.`, 'g'))].map(([, number]) => Number(number));
const remote = (id: string) => `/remote?id=${encodeURIComponent(id)}`;
const filtered = (collection: string, filters: Record<string, string>) =>
  items(`${collection}?${new URLSearchParams(filters)}`, owner.token);

async function signedIn({ id, document }: Person) {
  const visitor = new Visitor(new URL(id).origin);
  await visitor.submit('/forms/sign-in', { username: document.preferredUsername, passphrase: 'the passphrase' });
  return visitor;
}

/** Runs a statement for each of these documents in turn, with it as `document` and the actor's row as `a`. */
const forEach = (documents: object[], actor: string, insert: string) =>
  server.sql(
    `${insert} FROM actors a, json_array_elements($2) WITH ORDINALITY AS given(document, place) WHERE a.uri = $1 ORDER BY place`,
    actor,
    JSON.stringify(documents),
  );

const storeActivities = (activities: object[], recipient: string) =>
  forEach(
    activities,
    recipient,
    `INSERT INTO activities (tenant_id, uri, digest, type, actor_uri, is_public, body)
    SELECT tenant_id, document->>'id', sha256(document::text::bytea), document->>'type', document->>'actor', false, document::text::bytea`,
  );

beforeAll(async () => {
  [server, peer] = await Promise.all([Instance.start(), Peer.start()]);
  owner = await server.addPerson('owner', { passphrase: 'the passphrase' });
  [project, browser, desk] = [await startProject(owner), await signedIn(owner), Desk.of(owner)];
});

describe('a ticket with 1,105 comments', () => {
  let ticket, notes;

  beforeAll(async () => {
    ticket = await openIssue(owner, project.issues);
    notes = upTo(1105).map((number) => ({
      id: `${peer.origin}/notes/${number}`,
      type: 'Note',
      attributedTo: `${peer.origin}/author`,
      content: `<p>Comment ${number}.</p>`,
    }));
    await forEach(
      notes,
      project.issues.id,
      `INSERT INTO objects (tenant_id, uri, type, owner_uri, is_public, document, version)
      SELECT tenant_id, document->>'id', 'Note', document->>'attributedTo', true, document::text::bytea, 1`,
    );
    for (const insert of [
      `INSERT INTO comments (tracker_id, topic_uri, uri, author_uri) SELECT a.id, '${ticket.id}', document->>'id', document->>'attributedTo'`,
      `INSERT INTO list_entries (actor_id, list, uri, source_uri) SELECT a.id, '${ticket.history}', document->>'id', a.uri`,
    ])
      await forEach(notes, project.issues.id, insert);
  });

  test('shows each of them once and in order, from the newest here and from the oldest on another server', async () => {
    const guest = await server.addPerson('guest', {
      host: await server.addTenant('far'),
      passphrase: 'the passphrase',
    });
    const backwards = await new Visitor(server.origin).walk(ticket.id, 'Older comments');
    expect(numbersIn(backwards[0], 'Comment')).toEqual(upTo(1105).slice(-50));
    expect(numbersIn(backwards.toReversed().join(), 'Comment')).toEqual(upTo(1105));
    const far = await signedIn(guest);
    const forwards = await far.walk((await far.open(remote(ticket.id))).link('Oldest comments'), 'Newer comments');
    expect(numbersIn(forwards.join(), 'Comment')).toEqual(upTo(1105));
  });

  test('is printed whole by the command', async () => {
    expect(numbersIn(await desk.bellows('issue', 'view', '1', '-R', 'widget'), 'Comment')).toEqual(upTo(1105));
  });

  test('shows a new reply to an old comment at once, with what it answers', async () => {
    const { words } = await browser.submit('/forms/comment', { id: ticket.id, parent: notes[2].id, body: 'Agreed' });
    expect(words).toMatch(/Comment 1105\..*In reply to .*: Comment 3\. Agreed/);
  });

  test('is closed by its author, whose Offer is far back in its history', async () => {
    await browser.submit('/forms/close', { id: ticket.id });
    expect((await read(ticket)).isResolved).toBe(true);
  });

  test("refuses an address that names another list's page, or none", async () => {
    const statusAt = async (place: string) =>
      (await browser.open(`${ticket.id}?comments=${encodeURIComponent(place)}`)).status;
    expect([await statusAt(`0 ${owner.inbox}?page=first`), await statusAt('soon')]).toEqual([400, 400]);
  });
});

describe('someone with 1,100 newer Grants, Follows and invitations', () => {
  let teams, ticket, oldestInvite: string;

  beforeAll(async () => {
    const host = await server.addPerson('host');
    ticket = await openIssue(host, project.issues);
    await owner.follow(project.repository);
    const crew = await host.create({ type: 'Team', name: 'Crew' });
    oldestInvite = (await host.request({ type: 'Invite', object: owner.id, target: crew.id })).object;
    await owner.create({ type: 'Project', name: 'Ünï "Σ"' });
    await server.idle();

    teams = upTo(1100).map((number) =>
      peer.serve({ id: `${peer.origin}/teams/${number}`, type: 'Team', name: `Team ${number}.` }),
    );
    const from = (type: string, properties: object) =>
      teams.map(({ id }) => ({ id: `${id}/${type}`, type, actor: id, context: id, ...properties }));
    const [grants, invites] = [from('Grant', { object: 'write' }), from('Invite', { object: owner.id })];
    await storeActivities([...grants, ...invites], owner.id);
    await forEach(
      grants,
      owner.id,
      `INSERT INTO held_grants (holder_id, uri, issuer_uri, resource_uri, role)
      SELECT a.id, document->>'id', document->>'actor', document->>'actor', 'write'`,
    );
    await forEach(
      invites,
      owner.id,
      `INSERT INTO invitations (invitee_id, uri, is_open) SELECT a.id, document->>'id', true`,
    );
    await forEach(
      teams,
      owner.id,
      `INSERT INTO remote_actors (tenant_id, uri, type, inbox, key_ids, fetched_at)
      SELECT tenant_id, document->>'id', 'Team', document->>'id', '{}', now()`,
    );
    await forEach(
      teams,
      owner.id,
      `INSERT INTO following (actor_id, object_uri, manager_uri, follow_uri, accepted_at)
      SELECT a.id, document->>'id', document->>'id', document->>'id', now()`,
    );
  });

  test('keeps the buttons and names of what is older, and no other server is asked', async () => {
    const asked = peer.gets.length;
    expect((await browser.open(project.repository.id)).words).toMatch(/Stop following.*Invite someone/);
    expect((await browser.open(ticket.id)).words).toMatch(/Comment Close$/);
    expect((await browser.open('/forms/create')).text).toMatch(/name="factory">\s*<option value="http/);
    expect(await desk.bellows('repo', 'list')).toMatch(/\nwidget +admin +public +http\S+$/);
    expect(await desk.bellows('project', 'view', 'üNÏ "σ"')).toMatch(/owner +admin/);
    expect(peer.gets.slice(asked)).toEqual([]);
  });

  test('asks the collections for one answer', async () => {
    const { grants, following, invitations } = owner.document;
    const contexts = async (filters) => (await filtered(grants, filters)).map(({ context }) => context);
    expect(await contexts({ resource: project.issues.id, role: 'admin' })).toEqual([project.repository.id]);
    expect(await contexts({ resource: teams[0].id, role: 'write' })).toEqual([teams[0].id]);
    expect(await contexts({ resource: teams[0].id, role: 'maintain' })).toEqual([]);
    expect(await contexts({ type: 'Repository,Project', name: 'WIDGET' })).toEqual([project.repository.id]);
    expect(await filtered(grants, { type: 'Team' })).toHaveLength(1100);
    expect(await filtered(following, { item: teams[0].id })).toEqual([teams[0].id]);
    expect(await filtered(invitations, { item: oldestInvite })).toMatchObject([{ id: oldestInvite }]);
    expect(await filtered(project.repository.collaborators, { item: teams[0].id })).toEqual([]);
    expect(await filtered(project.issues.tickets, { number: String(ticket.number) })).toMatchObject([
      { id: ticket.id },
    ]);
    for (const query of ['role=king', 'resource=x', 'type=Cat', 'name=%00', 'page=after-'])
      expect([query, (await request(`${grants}?${query}`, { token: owner.token })).status]).toEqual([query, 400]);
  });

  test('reaches every role and invitation through links', async () => {
    const roles = (await browser.walk('/me', 'Older roles')).join();
    expect([numbersIn(roles, 'Team'), roles.match(/widget Repository admin/g)?.length]).toEqual([
      upTo(1100).reverse(),
      1,
    ]);
    const oldest = await browser.open((await browser.open('/me/inbox')).link('Oldest invitations'));
    expect(oldest.text).toContain(`value="${oldestInvite}"`);
    expect((await browser.submit('/forms/accept', { id: oldestInvite })).words).toContain('You have joined.');
  });

  test('is told of a resource whose server is unavailable', async () => {
    peer.documents.set('/teams/1100', (response) => response.writeHead(503).end());
    expect((await browser.open('/me')).words).toContain('The list is incomplete. 1 could not be read.');
  });
});

test('of several Grants for one resource the best is listed, and a claimed one tells nothing of a private resource', async () => {
  const member = await server.addPerson('member');
  const [secret, shared] = [await owner.createRepository('secret', { visibility: 'private' }), project.repository];
  await invite(owner, shared, member, 'write');
  const claims = [secret, shared].map(({ id }, index) => ({
    id: `${peer.origin}/claims/${index}`,
    type: 'Grant',
    actor: `${peer.origin}/team`,
    context: id,
  }));
  await storeActivities(claims, member.id);
  await forEach(
    claims,
    member.id,
    `INSERT INTO held_grants (holder_id, uri, issuer_uri, resource_uri, role)
    SELECT a.id, document->>'id', document->>'actor', document->>'context', 'visit'`,
  );
  const listed = (query: string) => items(`${member.document.grants}?${query}`, member.token);
  expect(await listed(`resource=${shared.id}&best=true`)).toMatchObject([{ object: 'write' }]);
  for (const name of ['secret', 'wrong'])
    expect(await listed(`resource=${secret.id}&name=${name}`)).toMatchObject([{ id: claims[0].id }]);
});

describe("another server's comments", () => {
  const note = (number: number) => ({ id: `${peer.origin}/n/${number}`, type: 'Note', content: `Comment ${number}.` });

  /** `pageAt` gives each page's items and the number of the next. */
  function ticketWith(name: string, pages: number, pageAt: (page: number) => [unknown[], number?]) {
    const address = (page?: number) => (page === undefined ? undefined : `${peer.origin}/${name}/${page}`);
    for (let page = 0; page < pages; page++) {
      const [orderedItems, next] = pageAt(page);
      peer.serve({ id: address(page), type: 'OrderedCollectionPage', orderedItems, next: address(next) });
    }
    const replies = peer.serve({ id: `${peer.origin}/${name}/all`, type: 'OrderedCollection', first: address(0) }).id;
    const { id } = peer.serve({ id: `${peer.origin}/${name}`, type: 'Ticket', summary: name, replies });
    return { id, replies, fetches: () => peer.gets.filter(({ path }) => path.startsWith(`/${name}/`)).length };
  }

  test('that go round in a circle are shown once, and said to be incomplete', async () => {
    const { id, replies, fetches } = ticketWith('circle', 2, (page) => [[note(2 - page)], 1 - page]);
    const { words } = await browser.open(remote(id));
    expect([numbersIn(words, 'Comment'), words.includes('go round in a circle'), fetches()]).toEqual([[1, 2], true, 3]);
    expect(await browser.walk(remote(replies), 'Next')).toEqual([expect.stringContaining('go round in a circle')]);
    const { stdout, stderr } = await desk.run(['bellows', 'issue', 'view', id]);
    expect([numbersIn(stdout, 'Comment'), stderr]).toEqual([[1, 2], expect.stringContaining('go round in a circle')]);
  });

  test('whose circle is longer than one part end too', async () => {
    const { id } = ticketWith('lasso', 3, (page) => [
      upTo(50).map((index) => note(151 - page * 50 - index)),
      page === 2 ? 1 : page + 1,
    ]);
    const parts = await browser.walk(remote(id), 'Older comments');
    expect([numbersIn(parts.toReversed().join(), 'Comment'), parts.at(-1)]).toEqual([
      upTo(150),
      expect.stringContaining('go round in a circle'),
    ]);
  });

  test('that never end cost a few fetches, and lead on', async () => {
    const { id, fetches } = ticketWith('endless', 600, (page) => [[note(page)], page + 1]);
    const { link } = await browser.open(remote(id));
    expect([fetches(), numbersIn((await browser.open(link('Older comments'))).words, 'Comment')]).toEqual([6, [5]]);
  });

  test('that are all on one page are shown in parts', async () => {
    const { id, replies } = ticketWith('huge', 1, () => [upTo(230).reverse().map(note)]);
    const parts = await browser.walk(remote(id), 'Older comments');
    expect([parts.length, numbersIn(parts.toReversed().join(), 'Comment')]).toEqual([5, upTo(230)]);
    expect(numbersIn((await browser.walk(remote(replies), 'Next')).join(), 'Comment')).toEqual(upTo(230).reverse());
  });
});

test("a link is checked for a cycle although another server's pages go round", async () => {
  const parent = peer.addActor('parent', { type: 'Project', context: `${peer.origin}/parents` });
  const parents = peer.serve({
    id: parent.document.context,
    type: 'Collection',
    items: [],
    next: parent.document.context,
  });
  const child = await owner.create({ type: 'Project', name: 'child' });
  expect([
    (await owner.ask({ type: 'Add', object: parent.id, target: child.context })).type,
    peer.fetchesOf(parents),
  ]).toEqual(['Accept', 1]);
});

test('a merge request is not made from only the first page of its patches', async () => {
  for (const rest of [{ next: `${peer.origin}/more` }, { totalItems: 2 }])
    expect(
      await owner.ask(mergeRequest(project.patches, { object: { ...patchSet('A patch'), ...rest } })),
    ).toMatchObject(rejection(/must all be embedded/));
});

test('the command says when a list goes on, and a form drops no recipient', async () => {
  await comment(owner, await openIssue(owner, project.issues), 'More');
  await openIssue(owner, project.issues);
  const remarkOf = async (...args: string[]) => (await desk.run(['bellows', ...args])).stderr;
  expect(await remarkOf('issue', 'list', '-R', 'widget', '-n', '1')).toContain('higher --limit');
  expect(await remarkOf('issue', 'list', '-R', 'widget')).toBe('');
  const to = Array(51).fill(owner.id).join(' ');
  expect((await browser.submit('/forms/post', { body: 'Hi', audience: 'named', to })).words).toContain('at most 50');
});

test("the operator's lists lead to their rest", async () => {
  await server.sql(`INSERT INTO audit_log (caller, address, action) SELECT 'a', 'b', 'c' FROM generate_series(1, 120)`);
  await server.addTenant('second');
  const nextOf = async (path: string) => (await server.admin(path)).next;
  expect([
    await nextOf('/audit'),
    await nextOf('/audit?offset=100'),
    await nextOf('/tenants?limit=1'),
    await nextOf('/tenants'),
  ]).toEqual([100, undefined, 1, undefined]);

  await server.addPerson('another');
  const operator = new Desk();
  Object.assign(operator.env, { BELLOWS_URL: server.origin, BELLOWS_ADMIN_TOKEN: server.env.BELLOWS_ADMIN_TOKEN });
  const remarkOf = async (...args: string[]) => (await operator.run(['bellows', 'admin', ...args])).stderr;
  const people = (await server.admin(`/tenants/${server.host}/people`)).items.length;
  expect([
    await remarkOf('audit'),
    await remarkOf('people', 'list', server.host, '--limit', '1'),
    await remarkOf('people', 'list', server.host, '--limit', String(people)),
  ]).toEqual([expect.stringContaining('--offset 100'), expect.stringContaining('--offset 1 '), '']);

  const body = upTo(1100).map((number) => `spam${number}.example`);
  await server.call('POST', '/blocks/import', { body: body.join('\n'), headers: { 'content-type': 'text/plain' } });
  await browser.submit('/console/forms/operator', { token: String(server.env.BELLOWS_ADMIN_TOKEN) });
  const shown = (await browser.walk('/console/moderation', 'Next blocks')).join().match(/spam\d+\.example/g);
  expect(shown!.toSorted()).toEqual(body.toSorted());
});

test("a merge request's page says so while its diff is unavailable", async () => {
  const { tree, patches, repository } = project;
  await tree.git('checkout', '-b', 'mend');
  await tree.commit('Mend', { 'mended.txt': 'Mended\n' });
  await tree.git('push', 'origin', 'mend');
  const { id } = await openMergeRequest(owner, patches, { origin: branchOf(repository, 'mend') });
  expect((await browser.open(id)).words).toContain('+Mended');

  const failing = http.createServer((_, response) => response.writeHead(503).end()).listen(0, '127.0.0.1');
  atEnd(() => failing.close().closeAllConnections());
  await once(failing, 'listening');
  const words = await until('the diff to be gone', async () => {
    await server.sql('UPDATE storages SET url = $1', `http://127.0.0.1:${failing.address().port}`);
    const { words: now } = await browser.open(id);
    return !now.includes('+Mended') && now;
  });
  expect(words).toMatch(/Commits: 1 .*The diff is unavailable.*Discussion/);
});

import { comment, openIssue } from '../../e2e/support/forge.js';
import { items, read, statusOf } from '../../e2e/support/http.js';
import { Peer } from '../../e2e/support/peer.js';
import type { Person } from '../../e2e/support/person.js';
import { Instance } from '../support/instance.js';

let bellows: Instance, receiver: Peer, owner: Person;
let tickets, comments;

beforeAll(async () => {
  [bellows, receiver] = await Promise.all([Instance.start(), Peer.start()]);
  owner = await bellows.addPerson('owner');
  [tickets, comments] = await Promise.all(
    ['Tickets', 'Comments'].map((name) => bellows.provider('#forgefed/trackers', name)),
  );
  await bellows.admin(`/tenants/${bellows.host}/webhooks`, { url: receiver.origin });
});

/** Runs commands on a tracker in one transaction, for the owner and with no activity behind them. */
async function commandsOn(tracker: string, work) {
  const [database, tenants, actors] = await Promise.all([
    bellows.provider('#store', 'Database'),
    bellows.provider('#accounts', 'Tenants'),
    bellows.provider('#federation', 'LocalActors'),
  ]);
  const tenant = await tenants.byHost(bellows.host);
  const [{ id }, author] = await Promise.all([tracker, owner.id].map((uri) => actors.byUri(tenant, uri)));
  const result = await database.transaction(async (transaction) =>
    work({ transaction, tenant, resource: await actors.lock(transaction, id), cause: { actor: owner.id } }, author),
  );
  await bellows.idle();
  return result;
}

const eventsOf = (ticket: string) =>
  receiver.received.map(({ activity }) => activity).filter(({ data }) => data.ticket?.id === ticket);
const found = async (text: string) => (await items(`${bellows.origin}/search?q=${text}`)).map(({ id }) => id);
const draft = (summary: string, rest = {}) => ({ properties: { summary, attributedTo: owner.id }, ...rest });

test('a ticket and a comment that no activity made are served, found, told to webhooks and replied to like any other', async () => {
  const repository = await owner.createRepository();
  const published = new Date('2019-05-01T10:00:00Z');
  const [ticket, first] = await commandsOn(repository.ticketsTrackedBy, async (command, author) => {
    const opened = await tickets.open(command, draft('Quinces rot', { number: 41, published }));
    return [opened, await comments.write(command, opened, { author, text: { content: '<p>Still</p>' }, published })];
  });

  const served = await read(ticket.uri);
  expect(served).toMatchObject({
    type: 'Ticket',
    number: 41,
    summary: 'Quinces rot',
    published: published.toISOString(),
  });
  expect(await read(first.uri)).toMatchObject({ content: '<p>Still</p>', attributedTo: owner.id, context: ticket.uri });
  expect(await found('quinces')).toEqual([ticket.uri]);
  expect(eventsOf(ticket.uri).map(({ type, data }) => [type, data.actor, data.activity])).toEqual([
    ['ticket.opened', owner.id, undefined],
    ['comment.created', owner.id, undefined],
  ]);

  const reply = await comment(await bellows.addPerson('visitor'), first.uri, 'Mine too');
  expect((await items(served.replies)).map(({ id }) => id)).toEqual([reply.id, first.uri]);
  expect((await openIssue(owner, repository)).number).toBe(42);

  const edit = (content: string) =>
    commandsOn(repository.ticketsTrackedBy, async (command) =>
      comments.edit(command, first, { document: { ...(await read(first.uri)), content } }),
    );
  await edit('<p>Less</p>');
  await edit('<p>No more</p>');
  expect((await read(first.uri)).content).toBe('<p>No more</p>');
  await commandsOn(repository.ticketsTrackedBy, (command) => tickets.remove(command, ticket));
  expect(await found('quinces')).toEqual([]);
});

test.each([
  [{ visibility: 'private' }, {}],
  [{}, { isConfidential: true }],
])('those of a repository with %j and a ticket with %j are hidden from strangers', async (settings, secrecy) => {
  const repository = await owner.createRepository('secret', settings);
  const made = await commandsOn(repository.ticketsTrackedBy, async (command, author) => {
    const opened = await tickets.open(command, draft('Medlars', secrecy));
    return [opened, await comments.write(command, opened, { author, text: { content: 'Hush' } })];
  });
  expect(await Promise.all(made.map(({ uri }) => statusOf(uri)))).toEqual([404, 404]);
  expect([
    await found('medlars'),
    await bellows.sql(`SELECT FROM feed_entries WHERE subject = $1`, made[0].uri),
  ]).toEqual([[], []]);
});

test('a command whose transaction fails leaves no event', async () => {
  const repository = await owner.createRepository();
  let uri: string;
  const failing = commandsOn(repository.ticketsTrackedBy, async (command) => {
    ({ uri } = await tickets.open(command, draft('Never')));
    throw new Error('It broke.');
  });
  await expect(failing).rejects.toThrow('It broke.');
  await bellows.idle();
  expect([await statusOf(uri), eventsOf(uri)]).toEqual([404, []]);
});

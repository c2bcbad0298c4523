import fs from 'node:fs';
import { idOf, items, statusOf } from '../../e2e/support/http.js';
import { Peer, RemoteActor } from '../../e2e/support/peer.js';
import { runToEnd } from '../../e2e/support/processes.js';
import { scratchFolder } from '../../e2e/support/scratch.js';
import { Instance } from '../support/instance.js';

let instance: Instance;

beforeAll(async () => {
  instance = await Instance.start({ BELLOWS_SWEEP_INTERVAL: '200ms' });
});

const domainOf = ({ peer }: RemoteActor) => new URL(peer.origin).host;
const newRemote = async () => (await Peer.start()).addActor();
const lift = (list: string, target: string) => instance.call('DELETE', `${list}?target=${encodeURIComponent(target)}`);

async function newPerson(name: string) {
  const host = await instance.addTenant(name);
  return [await instance.addPerson(name, { host }), `/tenants/${host}`] as const;
}

test("a tenant's block of a server stops what is queued and what comes, both ways, and is that tenant's alone", async () => {
  const [[person, under], [neighbour]] = [await newPerson('strict'), await newPerson('lenient')];
  const remote = await newRemote();
  for (const each of [person, neighbour]) await remote.follow(each);
  await instance.idle();
  remote.peer.answer = () => 503;
  const outbound = await person.note('Queued');
  await instance.outcome(outbound, 'failed');
  // Its key cannot be fetched yet, so it waits unverified.
  const stranger = remote.peer.addActor();
  remote.peer.documents.set(new URL(stranger.id).pathname, (response) => response.writeHead(503).end());
  const inbound = await stranger.deliver(person, stranger.composeNote(person));
  await instance.outcome(inbound, 'postponed');

  await instance.admin(`${under}/blocks`, { target: domainOf(remote) });
  await instance.outcome(outbound, 'skipped');
  await instance.outcome(inbound, 'blocked');
  remote.peer.answer = () => 202;
  expect((await remote.post(person.inbox, remote.composeNote(person))).json).toMatchObject({
    status: 403,
    code: 'blocked',
  });
  await instance.outcome(await person.note('Later'), 'skipped');
  await expect(person.read(remote.id)).rejects.toThrow(/blocked/);
  const passing = await neighbour.note('Passes');
  await instance.idle();
  expect(remote.received('Create').map(idOf)).toEqual([passing.id]);

  await lift(`${under}/blocks`, domainOf(remote));
  expect(await person.gets(await remote.deliver(person, remote.composeNote(person, 'Again')))).toMatchObject({
    object: { content: 'Again' },
  });
});

test("the deployment's block of an actor holds for every tenant, and spares the actor's neighbours", async () => {
  const [person] = await newPerson('guarded');
  const troll = await newRemote();
  const bystander = troll.peer.addActor();
  for (const each of [troll, bystander]) await each.follow(person);
  const secret = await person.note('For followers');
  await instance.idle();
  expect((await troll.get(secret)).status).toBe(200);

  await instance.admin('/blocks', { target: troll.id });
  await instance.outcome(await troll.deliver(person, troll.composeNote(person)), 'blocked');
  await person.gets(await bystander.deliver(person, bystander.composeNote(person)));
  await person.note('Afterwards');
  await instance.idle();
  expect([troll, bystander].map((each) => each.received('Create').length)).toEqual([1, 2]);
  expect([(await troll.get(secret)).status, (await bystander.get(secret)).status]).toEqual([404, 200]);
});

test('a block holds for an inbox that an actor elsewhere names, and for dead letters', async () => {
  const [[person, under], blocked, troll] = [await newPerson('thorough'), await newRemote(), await newRemote()];
  const front = troll.peer.addActor(undefined, { inbox: blocked.document.inbox });
  troll.peer.answer = () => 400;
  await instance.outcome(await person.note('Refused', { to: [troll.id] }), 'dead');
  for (const target of [domainOf(blocked), troll.id]) await instance.admin(`${under}/blocks`, { target });
  await instance.outcome(await person.note('Hello', { to: [front.id] }), 'skipped');
  expect([blocked.peer.attempts, await instance.admin(`${under}/dead-letters/replay`, { all: true }, 200)]).toEqual([
    [],
    { replayed: 0 },
  ]);
});

test('an allow-list shuts out every server that is not on it, and a domain covers the names under it', async () => {
  const [[person, under], [friend]] = [await newPerson('choosy'), await newPerson('friend')];
  const remote = await newRemote();
  await instance.admin(`${under}/allows`, { target: 'localhost' });
  expect(await friend.follow(person)).toMatchObject({ type: 'Accept' });
  expect((await remote.post(person.inbox, remote.composeNote(person))).status).toBe(403);
  expect(await instance.outcome(await person.note('Hello', { to: [remote.id] }), 'skipped')).toMatchObject({
    detail: expect.stringContaining('blocked'),
  });
  expect(remote.peer.gets).toEqual([]);
});

test("a list from a spreadsheet is imported, and its export is Mastodon's CSV with cells that stay text", async () => {
  const under = `/tenants/${await instance.addTenant('lists')}/blocks`;
  const text =
    '\ufeffOur blocks;;\r\n\r\n#Domain;#Severity;#Public_comment\r\nBÜCHER.example;Suspend;=1+1\r\nquiet.example;silence;\r\n;;\r\n';
  const file = `${scratchFolder()}/blocks.csv`;
  fs.writeFileSync(file, text, 'utf16le');
  const { output } = await runToEnd(
    [process.execPath, 'bin/bellows.js', 'admin', 'blocks', 'import', file, '--tenant', `lists.${instance.host}`],
    instance.env,
  );
  expect(output).toMatch(/^added +1\nexisting +0\nROW +VALUE +REASON\n5 +quiet.example +Its severity is "silence"/);

  const { text: exported } = await instance.call('GET', `${under}/export`);
  expect(exported).toBe(
    `#domain,#severity,#reject_media,#reject_reports,#public_comment,#obfuscate\nxn--bcher-kva.example,suspend,false,false,"'=1+1",false\n`,
  );
  expect((await instance.call('POST', `${under}/import`, { body: exported })).json).toEqual({
    added: 0,
    existing: 1,
    skipped: [],
  });
  expect((await instance.call('POST', under, { json: { target: '@someone@host.example' } })).json.detail).toContain(
    'It is a handle',
  );
});

test('Flags from here and from elsewhere reach the moderators, and not whoever is reported', async () => {
  const [person, under] = await newPerson('reported');
  const remote = await newRemote();
  await remote.deliver(person, remote.compose({ type: 'Flag', object: [person.id], content: 'Spam' }));
  await instance.idle();
  await person.post({ type: 'Flag', object: remote.id, content: 'Rude' });
  await instance.idle();

  const { items: reports } = await instance.admin(`${under}/reports`);
  expect(reports).toMatchObject([
    { reporter: person.id, objects: [remote.id], content: 'Rude' },
    { reporter: remote.id, objects: [person.id], content: 'Spam' },
  ]);
  expect([(await person.received()).filter(({ type }) => type === 'Flag'), remote.received()]).toEqual([[], []]);
  await instance.call('POST', `${under}/reports/${reports[0].id}/resolve`);
  expect([
    (await instance.admin(`${under}/reports`)).items,
    (await instance.admin(`${under}/reports?resolved=true`)).items,
  ]).toMatchObject([[{ content: 'Spam' }], [{ content: 'Rude' }]]);
});

test("a person's Block drops a follower and what they send, silently, until it is undone", async () => {
  const [person, remote, local] = [
    await instance.addPerson('blocker'),
    await newRemote(),
    await instance.addPerson('pest'),
  ];
  await remote.follow(person);
  const [block] = [
    await person.post({ type: 'Block', object: remote.id }),
    await person.post({ type: 'Block', object: local.id }),
  ];
  await instance.outcome(await remote.deliver(person, remote.composeNote(person)), 'refused');
  await instance.outcome(await local.note('Hello', { to: [person.id] }), 'refused');
  await local.gets(await remote.deliver(local, remote.composeNote(local)));
  expect([await items(person.document.followers), await statusOf(block)]).toEqual([[], 404]);

  await person.post({ type: 'Undo', object: block.id });
  await person.gets(await remote.deliver(person, remote.composeNote(person)));
  await instance.idle();
  expect(remote.received().map(({ type }) => type)).toEqual(['Accept']);
});

import { hash, randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { Desk } from '../../e2e/support/command.js';
import { openIssue } from '../../e2e/support/forge.js';
import { request, statusOf } from '../../e2e/support/http.js';
import { Peer } from '../../e2e/support/peer.js';
import type { Person } from '../../e2e/support/person.js';
import { until } from '../../e2e/support/scratch.js';
import { Instance } from '../support/instance.js';

let origin: Instance, relay: Instance, far: Instance;
let liar: Peer;
let author: Person;

beforeAll(async () => {
  [origin, liar] = await Promise.all([Instance.configure({ BELLOWS_CHUNK_QUOTA: 40 * 32_768 }), Peer.start()]);
  // It answers every request, with the wrong bytes.
  liar.documents.get = () => (response) => response.end(randomBytes(32_768));
  relay = await Instance.configure({ BELLOWS_OTHER_STORES: `${origin.origin}/read-only-cas` });
  far = await Instance.configure({
    BELLOWS_OTHER_STORES: `${liar.origin}/read-only-cas, ${relay.origin}/read-only-cas`,
  });
  await Promise.all([origin, relay, far].map((instance) => instance.start()));
  author = await origin.addPerson('author');
});

const topicOf = (magnet: string) => new URL(magnet).searchParams.get('xt')!;
const hasChunk = async (instance: Instance, urn: string) =>
  (await request(`${instance.origin}/read-only-cas?xt=${urn}`)).status === 200;
const putChunk = ({ id, token }: Person, body: string | Buffer) =>
  request(`${new URL(id).origin}/cas`, { token, body });

test("a chunk has the write-up's name, is stored with a token, and is served to anyone on its own tenant", async () => {
  const urn = 'urn:sha256:y7y84K0IO8apO0FA9CWNPU7jqzpHFrR1W4YLChshm2w';
  expect((await request(`${origin.origin}/cas`, { body: 'Hello CAS store' })).status).toBe(401);
  expect(await putChunk(author, 'Hello CAS store')).toMatchObject({ status: 201, text: urn });
  expect(await request(`${origin.origin}/read-only-cas?xt=${encodeURIComponent(urn)}`)).toMatchObject({
    text: 'Hello CAS store',
    headers: { 'content-type': 'application/octet-stream' },
  });
  const elsewhere = [
    `http://${await origin.addTenant('other')}/read-only-cas?xt=${urn}`,
    `${origin.origin}/cas?xt=${urn}`,
    `${origin.origin}/read-only-cas?xt=urn:sha1:1`,
  ];
  expect(await Promise.all(elsewhere.map((address) => statusOf(address)))).toEqual([404, 401, 400]);

  await origin.admin('/chunk-bans', { xt: urn });
  expect([
    await statusOf(`${origin.origin}/read-only-cas?xt=${urn}`),
    (await putChunk(author, 'Hello CAS store')).status,
    await origin.sql('SELECT FROM chunks'),
  ]).toEqual([451, 451, []]);
  await origin.call('DELETE', `/chunk-bans?xt=${urn}`);
  expect((await putChunk(author, 'Hello CAS store')).status).toBe(201);
});

test("a person's quota is theirs alone, and what they have stored already is free", async () => {
  const hoarder = await origin.addPerson('hoarder');
  const large = randomBytes(40 * 32_768);
  expect([
    (await putChunk(hoarder, large)).status,
    (await putChunk(hoarder, large)).status,
    (await putChunk(author, 'more')).status,
  ]).toEqual([201, 201, 201]);
  expect((await putChunk(hoarder, 'one more')).json).toMatchObject({
    code: 'over-quota',
    detail: expect.stringContaining('1310720 bytes'),
  });
});

test('a wrong key, a corrupt chunk and a missing one get a clear error, and leave the file as it was', async () => {
  const desk = Desk.of(author);
  const { code, stdout, stderr } = await desk.run(['bellows', 'cas', 'put', '-', '--progress'], randomBytes(100_000));
  expect([code, stderr]).toEqual([0, expect.stringMatching(/0\.1 MiB\n$/)]);
  const [magnet, output] = [stdout.trim(), desk.file('kept', 'As it was')];
  await desk.fails('key is wrong', 'cas', 'get', magnet.replace(/ek=[^&]+/, `ek=${'A'.repeat(43)}`), '-o', output);
  const [{ urn }] = await origin.sql(
    'UPDATE chunks SET bytes = set_byte(bytes, 0, 255 - get_byte(bytes, 0)) WHERE urn = (SELECT urn FROM chunks WHERE urn <> $1 ORDER BY kept_until DESC LIMIT 1) RETURNING urn',
    topicOf(magnet),
  );
  await desk.fails(`${urn} is corrupt`, 'cas', 'get', magnet, '-o', output);
  await origin.sql('DELETE FROM chunks WHERE urn = $1', urn);
  await desk.fails(`${urn} is missing`, 'cas', 'get', magnet, '-o', output);
  expect([fs.readdirSync(desk.cwd), fs.readFileSync(output, 'utf8')]).toEqual([['kept'], 'As it was']);
});

test('chunks expire unless a Note or a ticket that stands refers to them', async () => {
  const instance = await Instance.start({ BELLOWS_KEEP_CHUNKS: '1h', BELLOWS_KEEP_HISTORY: '300ms' });
  const owner = await instance.addPerson('owner');
  const desk = Desk.of(owner);
  const put = (name: string) => desk.does(['bellows', 'cas', 'put', '-'], name.repeat(40_000));
  const [loose, inNote, inTicket] = await Promise.all(['a', 'b', 'c'].map(put));
  const { object: note } = await owner.note('See this', {
    attachment: { type: 'Document', url: decodeURIComponent(inNote) },
  });
  const ticket = await openIssue(owner, await owner.createRepository(), 'A crash', { attachment: inTicket });
  await instance.idle();

  await instance.sql('UPDATE chunks SET kept_until = now()');
  await until('the loose one to go', async () => !(await hasChunk(instance, topicOf(loose))));
  expect(await desk.bellows('cas', 'get', inNote)).toBe('b'.repeat(40_000));
  await owner.post({ type: 'Delete', object: note.id });
  await until("the Note's to go", async () => (await instance.sql('SELECT FROM chunks')).length === 3);
  expect([
    await hasChunk(instance, topicOf(inTicket)),
    await instance.sql('SELECT bytes::int FROM chunk_usage'),
  ]).toEqual([true, [{ bytes: 3 * 32_768 }]]);
  await owner.request({ type: 'Delete', object: ticket.id });
  await until("the ticket's to go", async () => (await instance.sql('SELECT FROM chunks')).length === 0);
  // The URI holds the key, so it is sent to nobody who is not named.
  expect(await owner.post({ type: 'Delete', object: loose })).not.toHaveProperty('to');
});

test("a peer's magnet URI that opens nothing is given up with the reason, and one that is late is waited for", async () => {
  const [reader, sender] = [await relay.addPerson('patient'), (await Peer.start()).addActor()];
  const junk = randomBytes(32_768);
  const urn = `urn:sha256:${hash('sha256', junk, 'base64url')}`;
  const create = await sender.send(reader, {
    type: 'Create',
    object: `magnet:?xt=${urn}&ek=${'A'.repeat(43)}&es=aes-ctr`,
  });
  expect(await relay.outcome(create, 'postponed')).toMatchObject({ party: urn });
  sender.peer.documents.set(`/read-only-cas?xt=${encodeURIComponent(urn)}`, (response) => response.end(junk));
  expect(await relay.outcome(create, 'lost')).toMatchObject({ detail: expect.stringContaining('key is wrong') });
  expect((await author.submit({ type: 'Create', object: `magnet:?xt=${urn}` })).json.detail).toContain('"ek"');
});

test('objects are read after their origin has stopped, and the store that only relayed them never held key or plaintext', async () => {
  const [desk, recipient, stranger, carrier] = [
    Desk.of(author),
    await far.addPerson('recipient'),
    await far.addPerson('stranger'),
    await relay.addPerson('carrier'),
  ];
  const content = `the plain words ${randomBytes(50_000).toString('hex')}`;
  const attached = await desk.bellows('cas', 'put', desk.file('attached', content), '--convergent');
  const { id, object } = await desk.json('cas', 'send', recipient.id, '--body', 'Read *this*', '--attach', attached);
  expect(await recipient.gets(id)).toMatchObject({ type: 'Create', object });
  // Nobody is sent this one. The relay learns only the names of its chunks.
  const relayed = await desk.bellows('cas', 'put', desk.file('relayed', `${content}!`));
  expect(await Desk.of(carrier).bellows('cas', 'get', relayed)).toBe(`${content}!`);
  await far.idle();
  await origin.stop();

  expect(await recipient.read(object)).toMatchObject({
    id: object,
    type: 'Note',
    content: '<p>Read <em>this</em></p>',
  });
  expect(await new Desk().bellows('cas', 'get', attached, '--store', far.host)).toBe(content);
  expect([await hasChunk(far, topicOf(relayed)), await hasChunk(relay, topicOf(attached))]).toEqual([false, false]);
  const strangersDesk = Desk.of(stranger);
  await strangersDesk.bellows('cas', 'get', relayed, '--output', 'copy');
  expect([
    fs.readFileSync(strangersDesk.file('copy'), 'utf8'),
    await hasChunk(far, topicOf(relayed)),
    liar.gets.length,
  ]).toEqual([`${content}!`, true, 5]);

  const key = new URL(relayed).searchParams.get('ek')!;
  expect(await relay.tablesHolding(topicOf(relayed))).toEqual(['chunks']);
  for (const secret of [key, Buffer.from(key, 'base64url').toString('hex'), 'the plain words'])
    expect([await relay.tablesHolding(secret), relay.log.includes(secret)]).toEqual([[], false]);
});

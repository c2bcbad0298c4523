import { once } from 'node:events';
import net from 'node:net';
import { idOf, items, read, request } from '../../e2e/support/http.js';
import { newRsaKeys, Peer } from '../../e2e/support/peer.js';
import { atEnd, until } from '../../e2e/support/scratch.js';
import { Instance } from '../support/instance.js';

const MIB = 1024 * 1024;
const MEGABYTE = 'x'.repeat(1_000_000);
let bellows: Instance, person;

beforeAll(async () => {
  bellows = await Instance.start({
    BELLOWS_RATE_LIMITS: 'on',
    BELLOWS_TRUSTED_PROXIES: '127.0.0.1',
    BELLOWS_BYTES_PER_HOUR: 90 * MIB,
    BELLOWS_RETRY_FIRST: '1s',
  });
  person = await bellows.addPerson('person');
});

const from = (address: string) => ({ headers: { 'x-forwarded-for': address } });
const post = (actor, content: string, address: string, options = {}) =>
  actor.post(person.inbox, actor.composeNote(person, content), { ...from(address), ...options });
const total = async () => (await read(person.inbox, person.token)).totalItems;

test('an address parks at most 64 MiB that is not verified, and spends nothing of the server that it names', async () => {
  const peer = await Peer.start();
  const [real, stranger, newcomer] = [peer.addActor(), peer.addActor(), peer.addActor()];
  await person.gets(await real.deliver(person, real.composeNote(person)));
  const path = new URL(stranger.id).pathname;
  peer.documents.set(path, (response) => response.writeHead(503).end());

  const answers = await Promise.all(Array.from({ length: 80 }, (_, n) => post(stranger, MEGABYTE, `2001:db8::${n}`)));
  do answers.push(await post(stranger, MEGABYTE, '2001:db8::1'));
  while (answers.at(-1).status === 202);
  const [{ bytes, count }] = await bellows.sql(
    'SELECT sum(length(body))::int AS bytes, count(*)::int FROM inbox_messages',
  );
  expect([bytes > 62 * MIB, bytes <= 64 * MIB]).toEqual([true, true]);
  const refusals = answers.filter(({ status }) => status !== 202);
  expect(refusals.map(({ status, headers }) => [status, headers['retry-after']])).toEqual(
    Array(answers.length - count).fill([429, '60']),
  );
  expect(refusals[0].json.detail).toContain('waiting for their signatures to be checked');

  // A forgery under a known key is refused, while its owner is heard even from the same address.
  expect((await post(stranger, MEGABYTE, '2001:db8::1', { keyId: real.keyId })).status).toBe(429);
  expect((await post(real, MEGABYTE, '2001:db8::1')).status).toBe(202);
  expect((await post(newcomer, MEGABYTE, '2001:db8:0:1::1')).status).toBe(202);

  // What a known key has proved is charged to its server, so one held message cannot make room for any amount behind it.
  const held = await Peer.start();
  const holder = held.addActor();
  await person.gets(await holder.deliver(person, holder.composeNote(person)));
  held.documents.set(new URL(holder.id).pathname, (response) => response.writeHead(503).end());
  await post(held.addActor(undefined, {}, newRsaKeys()), 'Forged', '192.0.2.9', { keyId: holder.keyId });
  expect((await post(holder, MEGABYTE, '2001:db8::1')).status).toBe(202);
  await bellows.sql(
    'UPDATE inbox_messages SET cost = $1 WHERE key_id = $2 AND length(body) > 1e6',
    90 * MIB,
    holder.keyId,
  );
  await until('its budget to run out', async () => (await post(holder, MEGABYTE, '2001:db8::1')).status === 429, 20);

  held.documents.delete(new URL(holder.id).pathname);
  peer.documents.delete(path);
  await bellows.idle();
  expect((await post(stranger, MEGABYTE, '2001:db8::1')).status).toBe(202);
});

test("a server's verified bytes have a budget for each hour, from whatever addresses they come", async () => {
  const sender = (await Peer.start()).addActor();
  const before = await total();
  await post(sender, MEGABYTE, '192.0.2.1');
  await until('it to be applied', async () => (await total()) > before);
  const charged = `SELECT count::int FROM request_counts WHERE key LIKE 'bytes from your server % ${sender.peer.origin}' AND count > 0`;
  const [{ count }] = await until('it to be charged', () => bellows.sql(charged).then((rows) => rows[0] && rows));
  expect(Math.round(count / 1e6)).toBe(1);

  await useUp(`bytes from your server % ${sender.peer.origin}`);
  const { status, headers, json } = await post(sender, 'Small', '192.0.2.2');
  expect([status, json.detail]).toEqual([429, expect.stringContaining('Too many bytes from your server')]);
  expect(Number(headers['retry-after'])).toBeLessThanOrEqual(3600);
});

async function useUp(key: string) {
  const statement = 'UPDATE request_counts SET count = $1 WHERE key LIKE $2 AND count > 0 RETURNING key';
  expect(await bellows.sql(statement, 90 * MIB, key)).toHaveLength(1);
}

test('so have those of an address, whatever servers they name', async () => {
  const [one, another] = [(await Peer.start()).addActor(), (await Peer.start()).addActor()];
  await post(one, 'Small', '192.0.2.3');
  await useUp('bytes from this address 192.0.2.3');
  expect((await post(another, 'Small', '192.0.2.3')).json.detail).toContain('Too many bytes from this address');
  expect((await post(another, 'Small', '192.0.2.4')).status).toBe(202);
});

test('and those that a person posts', async () => {
  const author = await bellows.addPerson('author');
  await author.note('Small');
  await useUp(`bytes from you ${author.id}`);
  expect((await author.submit({ type: 'Note', content: 'Small' })).json.detail).toContain('Too many bytes from you');
});

test('an address cannot fill the memory with bodies that it does not finish', async () => {
  const head = `POST /inbox HTTP/1.1\r\nHost: ${bellows.host}\r\nX-Forwarded-For: 192.0.2.5\r\nContent-Length: ${10 * MIB}\r\n\r\n`;
  const sockets = Array.from({ length: 16 }, () => net.connect(Number(bellows.env.PORT), '127.0.0.1'));
  atEnd(() => sockets.forEach((socket) => socket.destroy()));
  const body = Buffer.alloc(9 * MIB);
  for (const socket of sockets) for (const part of [head, body]) socket.write(part);
  const [answer] = await Promise.race(sockets.map((socket) => once(socket, 'data')));
  expect(String(answer)).toMatch(/^HTTP\/1.1 429/);
  expect((await post((await Peer.start()).addActor(), 'Small', '192.0.2.5')).status).toBe(202);
  for (const socket of sockets) socket.destroy();
});

describe('text', () => {
  const BOMB = `[a]: https://a.example/${'x'.repeat(10_000)}\n\n${'[a] '.repeat(2000)}`;
  const source = { content: BOMB, mediaType: 'text/markdown' };
  let tracker, ticket, stranger;

  beforeAll(async () => {
    tracker = await read((await person.createRepository()).ticketsTrackedBy);
    const object = { type: 'Ticket', summary: 'Crash' };
    ticket = await read((await person.request({ type: 'Offer', target: tracker.id, object })).result);
    stranger = (await Peer.start()).addActor();
  });

  const ask = async (activity) => stranger.answerTo(await stranger.send(tracker, activity));
  const comment = (content: string) => ask(stranger.composeNote(tracker, content, { inReplyTo: ticket.id }));

  test('Markdown that would grow out of proportion is refused with the reason, on every way in', async () => {
    const object = { type: 'Ticket', summary: 'Large', attributedTo: stranger.id, source };
    await comment('Small');
    const [{ id }] = await items(ticket.replies);
    for (const activity of [
      { type: 'Offer', target: tracker.id, object },
      { type: 'Edit', object: { id, type: 'Note', source } },
    ])
      expect(await ask(activity)).toMatchObject({
        type: 'Reject',
        summary: expect.stringContaining('too large as HTML'),
      });
    for (const activity of [
      { type: 'Offer', target: tracker.id, object: { ...object, attributedTo: person.id } },
      { type: 'Note', source },
    ])
      expect((await person.submit(activity)).json).toMatchObject({
        status: 400,
        detail: expect.stringContaining('too large as HTML'),
      });
  });

  test('Markdown within the limit is taken, although its HTML is longer than that', async () => {
    const object = { type: 'Ticket', summary: 'Long', source: '- An **item**\n'.repeat(8000) };
    const { result } = await person.request({ type: 'Offer', target: tracker.id, object });
    expect((await read(result)).content.length).toBeGreaterThan(200_000);
  });

  test('a comment is stored as it is served', async () => {
    await comment(`${'<b>'.repeat(133_000)}Deep`);
    await comment('<p onclick="x()">Plain</p>');
    const served = (await items(ticket.replies)).slice(0, 2);
    expect(served.map(({ content }) => content)).toEqual(['<p>Plain</p>', 'Deep']);
    for (const { id, content } of served) {
      const [{ document }] = await bellows.sql('SELECT document FROM objects WHERE uri = $1', id);
      expect(JSON.parse(String(document)).content).toBe(content);
    }
    expect((await request(ticket.id, { headers: { accept: 'text/html' } })).text).toContain('Deep');
  });

  test('a page of large items ends early, and leads to the rest in both directions', async () => {
    const contents = Array.from({ length: 7 }, (_, n) => `${n}`.repeat(900_000));
    for (const content of contents) await comment(content);
    for (const collection of [ticket.replies, tracker.outbox]) {
      const { first, totalItems } = await read(collection);
      expect((await request(first)).text.length).toBeLessThan(3 * MIB);
      expect(new Set((await items(collection)).map(idOf)).size).toBe(totalItems);
    }
    const forwards = [];
    for (let next = (await read(ticket.replies)).last; next;) {
      const page = await read(next);
      forwards.push(page.orderedItems.map(({ content }) => content[0]).reverse());
      next = page.prev;
    }
    expect([forwards.length, forwards.flat().slice(-7).join('')]).toEqual([3, '0123456']);
  });

  test('a page gives the ids of objects that edits have made too large for it', async () => {
    const editor = await bellows.addPerson('editor');
    const creates = [];
    while (creates.length < 7) creates.push(await editor.note('Small'));
    for (const { object } of creates)
      await editor.submit({ type: 'Update', object: { id: object.id, content: MEGABYTE } });
    const shown = (await items(editor.document.outbox, editor.token)).filter(({ type }) => type === 'Create');
    expect(shown.map(({ object }) => object.id ?? object)).toEqual(creates.map(({ object }) => object.id).reverse());
    expect(shown.filter(({ object }) => typeof object === 'string')).toHaveLength(2);
  });

  test('attachments that would be dropped are refused', async () => {
    const attachment = Array.from({ length: 101 }, (_, n) => ({ type: 'Document', url: `https://a.example/${n}` }));
    const object = { type: 'Ticket', summary: 'Many', attributedTo: stranger.id, attachment };
    expect((await ask({ type: 'Offer', target: tracker.id, object })).summary).toContain('at most 100 attachments');
  });
});

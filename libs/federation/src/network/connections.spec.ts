import { once } from 'node:events';
import http from 'node:http';
import { Connections } from './connections.js';

let connections: Connections;
const servers: http.Server[] = [];

beforeEach(() => (connections = new Connections(2)));
afterEach(async () => {
  await connections.destroy();
  for (const server of servers.splice(0)) server.close().closeAllConnections();
});

/** It answers when told to, and never closes a connection itself. */
async function startOrigin() {
  const server = http.createServer({ keepAliveTimeout: 600_000 });
  servers.push(server);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const origin = `http://127.0.0.1:${(server.address() as { port: number }).port}`;
  const ask = async (user = 'all') => {
    const answer = connections.to(origin, user, () => ({})).request({ path: '/', method: 'GET' });
    const [{ socket }, response] = await once(server, 'request');
    return { socket, answer, finish: () => (response.end('done'), answer.then(({ body }) => body.text())) };
  };
  const visit = async (user?: string) => {
    const { socket, finish } = await ask(user);
    await finish();
    // undici frees a connection in the turn after its answer.
    await new Promise(setImmediate);
    return socket;
  };
  return { ask, visit };
}

test('connections are kept to the origins that were used last', async () => {
  const [a, b, c] = await Promise.all([startOrigin(), startOrigin(), startOrigin()]);
  const [toA, toB] = [await a.visit(), await b.visit()];
  const closed = once(toB, 'close');
  await a.visit();
  await c.visit();

  await closed;
  expect((await a.visit()) === toA).toBe(true);
});

test('a request that is under way finishes, although its origin has been pushed out', async () => {
  const [a, b, c] = await Promise.all([startOrigin(), startOrigin(), startOrigin()]);
  const { socket, finish } = await a.ask();
  const closed = once(socket, 'close');
  await b.visit();
  await c.visit();

  expect(await finish()).toBe('done');
  await closed;
});

test('shutting down ends such a request too', async () => {
  const [a, b, c] = await Promise.all([startOrigin(), startOrigin(), startOrigin()]);
  const { answer } = await a.ask();
  await b.visit();
  await c.visit();

  await Promise.all([expect(answer).rejects.toThrow('destroyed'), connections.destroy()]);
});

test('different users of an origin share no connection', async () => {
  const origin = await startOrigin();
  const [first, second, again] = [await origin.visit('one'), await origin.visit('two'), await origin.visit('one')];
  expect([second === first, again === first]).toEqual([false, true]);
});

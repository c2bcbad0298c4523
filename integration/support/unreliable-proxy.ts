import { once } from 'node:events';
import http from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { request } from '../../e2e/support/http.js';
import type { seeded } from '../../e2e/support/random.js';
import { atEnd, freePort } from '../../e2e/support/scratch.js';
import { Instance } from './instance.js';

/** An instance behind a network that delays inbox POSTs, and sends some of them again later. */
export async function startBehindUnreliableProxy(random: ReturnType<typeof seeded>) {
  const [PORT, publicPort] = [await freePort(), await freePort()];
  const repeats: Promise<unknown>[] = [];
  const proxy = http.createServer(async (incoming, outgoing) => {
    const body = incoming.method === 'POST' ? Buffer.concat(await incoming.toArray()) : undefined;
    const pass = () =>
      request(`http://localhost:${PORT}${incoming.url}`, {
        method: incoming.method,
        headers: incoming.headers as Record<string, string>,
        body,
      });
    if (body && incoming.url!.endsWith('/inbox')) {
      await sleep(random.next() ** 3 * 300);
      if (random.next() < 0.3)
        repeats.push(
          sleep(random.next() * 1500, undefined, { ref: false })
            .then(pass)
            .catch(() => undefined),
        );
    }
    await pass().then(
      ({ status, headers, text }) => outgoing.writeHead(status, headers).end(text),
      () => outgoing.destroy(),
    );
  });
  await once(proxy.listen(publicPort, '127.0.0.1'), 'listening');
  atEnd(() => proxy.close().closeAllConnections());
  return { instance: await Instance.start({ PORT, BELLOWS_URL: `http://localhost:${publicPort}` }), repeats };
}

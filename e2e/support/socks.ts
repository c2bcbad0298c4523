import { once } from 'node:events';
import net from 'node:net';
import { atEnd } from './scratch.js';

/** A SOCKS5 server, written from RFC 1928 and 1929. It connects only to the loopback ports that `routes` gives for a name and port. */
export async function startSocks(routes: Map<string, number>) {
  const requests: { user: string; isByName: boolean; destination: string }[] = [];
  const sockets = new Set<net.Socket>();
  const converse = async (socket: net.Socket) => {
    const take = async (length: number): Promise<Buffer> =>
      socket.read(length) ??
      once(socket, 'readable').then(() => (socket.readableEnded ? Promise.reject(new Error('Ended')) : take(length)));
    const counted = async () => take((await take(1))[0]);
    await take(1);
    await counted();
    socket.write(Buffer.of(5, 2));
    await take(1);
    const user = String(await counted());
    await counted();
    socket.write(Buffer.of(1, 0));

    const isByName = (await take(4))[3] === 3;
    const destination = `${isByName ? await counted() : (await take(4)).join('.')}:${(await take(2)).readUInt16BE()}`;
    requests.push({ user, isByName, destination });
    socket.write(Buffer.of(5, routes.has(destination) ? 0 : 4, 0, 1, 0, 0, 0, 0, 0, 0));
    if (!routes.has(destination)) return void socket.end();
    const onward = net.connect(routes.get(destination)!, '127.0.0.1').on('error', () => socket.destroy());
    socket
      .on('close', () => onward.destroy())
      .pipe(onward)
      .pipe(socket);
  };
  const server = net.createServer((socket) => {
    sockets.add(socket.on('error', () => undefined));
    converse(socket).catch(() => socket.destroy());
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  atEnd(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return { url: `socks5://127.0.0.1:${(server.address() as net.AddressInfo).port}`, requests };
}

// The load shares two cores with what it measures, so it is signed beforehand and sent as raw bytes.
import net from 'node:net';
import type { RemoteActor } from '../e2e/support/peer.js';

export const CONTENT = 'A note of about a kilobyte, with its envelope. '.repeat(9);
const CONNECTIONS = 32;

export interface Load {
  port: number;
  requests: Buffer[];
}

export function signedNotes(senders: RemoteActor[], recipient: { id: string; inbox: string }, count: number): Load {
  const url = new URL(recipient.inbox);
  const requests = Array.from({ length: count }, (_, n) => {
    const sender = senders[n % senders.length];
    const body = JSON.stringify(sender.composeNote(recipient.id, CONTENT));
    const headers = Object.entries({ ...sender.sign(url.href, body), 'content-length': Buffer.byteLength(body) });
    return Buffer.from(
      `POST ${url.pathname} HTTP/1.1\r\n${headers.map(([name, value]) => `${name}: ${value}\r\n`).join('')}\r\n${body}`,
    );
  });
  return { port: Number(url.port), requests };
}

/** Each connection sends its next request when the last was answered 202. Returns how many were. */
export async function send({ port, requests }: Load, shouldStop = () => false) {
  const next = requests.values();
  let accepted = 0;
  const connection = () =>
    new Promise<void>((resolve, reject) => {
      const socket = net.connect({ port, host: '127.0.0.1', noDelay: true }).on('error', reject);
      const sendNext = () => {
        const { value } = next.next();
        if (value && !shouldStop()) socket.write(value);
        else socket.end(resolve);
      };
      socket.on('connect', sendNext).on('data', (answer: Buffer) => {
        if (answer.toString('latin1', 9, 12) !== '202') return reject(new Error(`The inbox refused: ${answer}`));
        accepted++;
        sendNext();
      });
    });
  await Promise.all(Array.from({ length: CONNECTIONS }, connection));
  return accepted;
}

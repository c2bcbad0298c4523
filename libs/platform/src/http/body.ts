import type { FastifyReply, FastifyRequest } from 'fastify';
import { networkOf } from './network.js';
import { Problem, rateLimited } from './problem.js';

const BODY_DEADLINE_MS = 30_000;
const SMALL_BODY_BYTES = 64 * 1024;
const MAX_ARRIVING_BYTES = 128 * 1024 * 1024;

export const tooLarge = (limit: number): Problem =>
  new Problem(413, 'too-large', `The body is too large: the limit is ${limit} bytes.`);

/** By network: the bytes of the large bodies that this process is receiving. */
const arriving = new Map<string, number>();

function countArriving(network: string, bytes: number): number {
  const total = (arriving.get(network) ?? 0) + bytes;
  if (total === 0) arriving.delete(network);
  else arriving.set(network, total);
  return total;
}

/** Routes read their own bodies: an inbox needs the exact bytes, git needs a stream, and one GET has a body. */
export function readBody(request: FastifyRequest, limit: number): Promise<Buffer> {
  const { raw } = request;
  return new Promise((resolve, reject) => {
    let chunks: Buffer[] | undefined = [];
    let [size, counted] = [0, 0];
    let network: string | undefined;
    const letGo = (): void => {
      if (network !== undefined && chunks) countArriving(network, -counted);
      chunks = undefined;
    };
    const refuse = (problem: Problem): void => {
      letGo();
      reject(problem);
    };
    const deadline = setTimeout(() => raw.destroy(), BODY_DEADLINE_MS).unref();
    if (Number(raw.headers['content-length']) > limit) refuse(tooLarge(limit));
    raw.on('data', (chunk: Buffer) => {
      chunks?.push(chunk);
      if (!chunks || (size += chunk.length) <= Math.min(limit, SMALL_BODY_BYTES)) return;
      counted += chunk.length;
      const total = countArriving((network ??= networkOf(request.ip)), chunk.length);
      if (size > limit) refuse(tooLarge(limit));
      else if (total > MAX_ARRIVING_BYTES) refuse(rateLimited('large requests from this address at once', 5));
    });
    raw.on('end', () => {
      resolve(Buffer.concat(chunks ?? []));
      letGo();
    });
    raw.on('close', () => {
      clearTimeout(deadline);
      if (!raw.readableEnded) refuse(new Problem(400, 'incomplete-body', 'The body did not arrive whole.'));
    });
  });
}

/** Closing on a client that is still sending would cost it the refusal, so the rest is read and dropped, for a while. */
export function letSenderFinish(reply: FastifyReply): void {
  const { raw } = reply.request;
  if (raw.complete) return;
  void reply.header('connection', 'keep-alive');
  const deadline = setTimeout(() => raw.destroy(), BODY_DEADLINE_MS).unref();
  raw.on('close', () => clearTimeout(deadline));
}

import type { FastifyReply, FastifyRequest } from 'fastify';
import { Problem } from './problem.js';

const BODY_DEADLINE_MS = 30_000;

export const tooLarge = (limit: number): Problem =>
  new Problem(413, 'too-large', `The body is too large: the limit is ${limit} bytes.`);

/** Routes read their own bodies: an inbox needs the exact bytes, git needs a stream, and one GET has a body. */
export function readBody({ raw }: FastifyRequest, limit: number): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    const refuse = (): void => {
      chunks.length = 0;
      reject(tooLarge(limit));
    };
    const deadline = setTimeout(() => raw.destroy(), BODY_DEADLINE_MS).unref();
    if (Number(raw.headers['content-length']) > limit) refuse();
    raw.on('data', (chunk: Buffer) => {
      size += chunk.length;
      if (size <= limit) chunks.push(chunk);
      else if (size - chunk.length <= limit) refuse();
    });
    raw.on('end', () => resolve(Buffer.concat(chunks)));
    raw.on('close', () => {
      clearTimeout(deadline);
      if (!raw.readableEnded) reject(new Problem(400, 'incomplete-body', 'The body did not arrive whole.'));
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

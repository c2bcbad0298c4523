import { Socket } from 'node:net';
import type { FastifyRequest } from 'fastify';
import pLimit from 'p-limit';
import type { Tenant } from '#accounts';
import { Client, ClientError, type Transport } from '#client';

/** Room for the largest chunk. Only a diff can be longer, and a page shows no more than the start of that. */
const MAX_REPLY_BYTES = 9 * 1024 * 1024;

/** What one view may read. A few large texts, each quoted or listed many times, could otherwise cost any amount. */
const MAX_VIEW_BYTES = 24 * 1024 * 1024;
const PARALLEL_CALLS = 16;

/** How long a form waits for an Accept or a Reject. */
const ANSWER_TIMEOUT_MS = 15_000;

/** Whether a page of this gateway made the request. */
export const isInternal = ({ socket }: FastifyRequest): boolean => !((socket as unknown) instanceof Socket);

/** Calls the gateway's own routes without a connection, on behalf of the request for a page. */
export const internalClient = ({ origin }: Tenant, request: FastifyRequest, token: string | undefined): Client =>
  new Client(origin, token, internalTransport(request), ANSWER_TIMEOUT_MS);

function internalTransport(request: FastifyRequest): Transport {
  const send = injectorFor(request);
  // A form may wait for an answer, or move a large file.
  if (request.method === 'POST') return send;
  const inTurn = pLimit(PARALLEL_CALLS);
  let bytes = 0;
  return (call) =>
    inTurn(async () => {
      if (bytes > MAX_VIEW_BYTES) throw new ClientError('This page has too much text to show all of it.', 503);
      const reply = await send(call);
      bytes += reply.body.length;
      return reply;
    });
}

function injectorFor({ server, ip, socket }: FastifyRequest): Transport {
  return async ({ method, url, headers, body }) => {
    if (socket.destroyed) throw new ClientError('The browser has left.', 499);
    const { host, pathname, search } = new URL(url);
    const response = await server.inject({
      method,
      url: pathname + search,
      headers: { ...headers, host },
      body,
      remoteAddress: ip,
      payloadAsStream: true,
    });
    const pieces: Buffer[] = [];
    let size = 0;
    try {
      for await (const piece of response.stream() as AsyncIterable<Buffer>) {
        pieces.push(piece);
        if (
          (size += piece.length) > MAX_REPLY_BYTES &&
          response.headers['content-type']?.toString().startsWith('text/')
        )
          break;
      }
    } catch {
      throw new ClientError('The answer was cut off. Try again shortly.', 503);
    } finally {
      // What is left unread would hold a slot in the hook service.
      response.raw.res.destroy();
    }
    return { status: response.statusCode, body: Buffer.concat(pieces) };
  };
}

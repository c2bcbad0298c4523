import type { FastifyReply } from 'fastify';

/** Sent as bytes, because Fastify would add a charset to the media type of a string. */
export function sendJson(reply: FastifyReply, status: number, mediaType: string, body: unknown): void {
  void reply
    .code(status)
    .header('content-type', mediaType)
    .send(Buffer.from(JSON.stringify(body)));
}

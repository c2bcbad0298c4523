import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { Injectable } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { LocalActor } from '#federation';
import { CLIENT_HEADER, PUSHER_HEADER, silenceLimitOf, StorageClient } from '#forgefed/resources';
import { Log, networkOf, Settings } from '#platform';
import { departureOf, dropRest, type GitService } from '#vcs';

/** Passes git's requests to the hook service that owns the repository. */
@Injectable()
export class GitRelay {
  constructor(
    private readonly storage: StorageClient,
    private readonly settings: Settings,
    private readonly log: Log,
  ) {}

  /** Streams both ways, so memory does not depend on the size of a pack. */
  async pass(
    repository: LocalActor,
    service: GitService,
    pusher: string | undefined,
    request: FastifyRequest,
    reply: FastifyReply,
  ): Promise<void> {
    const isPost = request.method === 'POST';
    const { 'content-encoding': encoding, 'git-protocol': protocol } = request.headers;
    try {
      const { headers, body } = await this.storage.call(repository, service, {
        method: isPost ? 'POST' : 'GET',
        headers: {
          'content-encoding': encoding,
          'git-protocol': protocol,
          [PUSHER_HEADER]: pusher,
          [CLIENT_HEADER]: pusher ?? networkOf(request.ip),
        },
        // Through a stream of its own: undici destroys its input when it is done, which would take the client's socket along.
        body: isPost ? Readable.from(request.raw.iterator({ destroyOnReturn: false })) : undefined,
        signal: departureOf(reply.raw),
      });
      await this.stream(body, reply, { 'content-type': String(headers['content-type']), 'cache-control': 'no-store' });
    } finally {
      dropRest(request.raw);
    }
  }

  /** Passes on a hook service's answer, and hangs up on a client that has stopped reading. */
  async stream(body: Readable, reply: FastifyReply, headers: Readonly<Record<string, string>>): Promise<void> {
    const response = reply.hijack().raw.writeHead(200, { 'x-content-type-options': 'nosniff', ...headers });
    response.setTimeout(silenceLimitOf(this.settings), () => response.destroy());
    await pipeline(body, response).catch((error: unknown) =>
      this.log.debug('A transfer was cut off', { error: String(error) }),
    );
  }
}

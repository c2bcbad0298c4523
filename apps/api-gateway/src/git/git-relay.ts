import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { Injectable } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { LocalActor } from '#federation';
import { PUSHER_HEADER, StorageClient } from '#forgefed';
import { Log } from '#platform';
import type { GitService } from '#vcs';

/** Passes git's requests to the hook service that owns the repository. */
@Injectable()
export class GitRelay {
  constructor(
    private readonly storage: StorageClient,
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
    const { headers, body } = await this.storage.call(repository, service, {
      method: isPost ? 'POST' : 'GET',
      headers: { 'content-encoding': encoding, 'git-protocol': protocol, [PUSHER_HEADER]: pusher },
      // Through a stream of its own: undici destroys its input when it is done, which would take the client's socket along.
      body: isPost ? Readable.from(request.raw.iterator({ destroyOnReturn: false })) : undefined,
    });
    const response = reply
      .hijack()
      .raw.writeHead(200, { 'content-type': String(headers['content-type']), 'cache-control': 'no-store' });
    await pipeline(body, response).catch((error: unknown) =>
      this.log.debug('A git transfer was cut off', { error: String(error) }),
    );
    request.raw.resume();
  }
}

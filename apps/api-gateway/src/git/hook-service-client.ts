import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { Injectable, type OnApplicationShutdown } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { Agent, type Dispatcher } from 'undici';
import type { JsonObject } from '#activitystreams';
import type { LocalActor } from '#federation';
import { PUSHER_HEADER, Storages } from '#forgefed';
import { Log, notFound, unavailable } from '#platform';
import type { GitService } from '#vcs';

type Call = Pick<Dispatcher.RequestOptions, 'method' | 'body'> & {
  readonly headers?: Record<string, string | string[] | undefined>;
};

/** Reaches the hook service that owns a repository. That is inside the deployment, so the outbound guard has no say. */
@Injectable()
export class HookServiceClient implements OnApplicationShutdown {
  /** Git is silent for as long as a large pack takes to arrive. */
  private readonly agent = new Agent({ headersTimeout: 0, bodyTimeout: 0 });

  constructor(
    private readonly storages: Storages,
    private readonly log: Log,
  ) {}

  async commit(repository: LocalActor, hash: string): Promise<JsonObject> {
    return (await (await this.call(repository, `commits/${hash}`, { method: 'GET' })).body.json()) as JsonObject;
  }

  /** Streams both ways, so memory does not depend on the size of a pack. */
  async relayGit(
    repository: LocalActor,
    service: GitService,
    pusher: string | undefined,
    request: FastifyRequest,
    reply: FastifyReply,
  ): Promise<void> {
    const isPost = request.method === 'POST';
    const { 'content-encoding': encoding, 'git-protocol': protocol } = request.headers;
    const { headers, body } = await this.call(repository, service, {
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

  onApplicationShutdown(): Promise<void> {
    return this.agent.destroy();
  }

  private async call(
    repository: LocalActor,
    path: string,
    { headers, ...call }: Call,
  ): Promise<Dispatcher.ResponseData> {
    const storage = await this.storages.holding(repository.id);
    if (!storage) throw notFound();
    const response = await this.agent
      .request({
        ...call,
        origin: storage.url,
        path: `/repositories/${repository.id}/${path}`,
        headers: { ...headers, authorization: `Bearer ${storage.token}` },
      })
      .catch((error: unknown) => this.log.warn('The hook service is unavailable', error, { storage: storage.name }));
    if (response?.statusCode === 200) return response;
    await response?.body.dump();
    throw response?.statusCode === 404 ? notFound() : unavailable('The storage of this repository');
  }
}

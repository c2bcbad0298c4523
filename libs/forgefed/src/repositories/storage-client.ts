import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import type { Readable } from 'node:stream';
import { Injectable, type OnApplicationShutdown } from '@nestjs/common';
import { Agent, type Dispatcher } from 'undici';
import type { JsonObject } from '#activitystreams';
import type { LocalActor } from '#federation';
import { currentTrace, Log, notFound, unavailable } from '#platform';
import { type Storage, Storages } from './storages.js';

export type StorageCall = Pick<Dispatcher.RequestOptions, 'method' | 'body' | 'signal'> & {
  readonly headers?: Record<string, string | string[] | undefined>;
};

/** Reaches the hook service that owns a repository. That is inside the deployment, so the outbound guard has no say. */
@Injectable()
export class StorageClient implements OnApplicationShutdown {
  /** Git is silent for as long as a large pack takes to arrive. */
  private readonly agent = new Agent({ headersTimeout: 0, bodyTimeout: 0 });

  constructor(
    private readonly storages: Storages,
    private readonly log: Log,
  ) {}

  /** Throws a Problem unless the answer is 200. */
  async call(
    repository: LocalActor,
    path: string,
    { headers, ...call }: StorageCall = { method: 'GET' },
  ): Promise<Dispatcher.ResponseData> {
    const storage = await this.storages.holding(repository.id);
    if (!storage) throw notFound();
    const response = await this.agent
      .request({
        ...call,
        origin: storage.url,
        path: `/repositories/${repository.id}/${path}`,
        headers: { ...headers, ...headersFor(storage) },
      })
      .catch((error: unknown) => this.log.warn('The hook service is unavailable', error, { storage: storage.name }));
    if (response?.statusCode === 200) return response;
    await response?.body.dump();
    throw response?.statusCode === 404 ? notFound() : unavailable('The storage of this repository');
  }

  /** For an exchange in which the hook service speaks first, which undici does not allow. */
  async converse(
    repository: LocalActor,
    path: string,
    headers: Record<string, string>,
    input: Readable,
  ): Promise<http.IncomingMessage> {
    const storage = await this.storages.holding(repository.id);
    if (!storage) throw notFound();
    const options = { method: 'POST', agent: false, headers: { ...headers, ...headersFor(storage) } };
    const request = (storage.url.startsWith('https:') ? https : http).request(
      new URL(`/repositories/${repository.id}/${path}`, storage.url),
      options,
    );
    request.setNoDelay();
    request.on('error', () => undefined).flushHeaders();
    input.pipe(request);
    const [response] = (await once(request, 'response').catch(() => [])) as [http.IncomingMessage?];
    if (response?.statusCode === 200) return response.on('close', () => request.destroy());
    request.destroy();
    throw unavailable('The storage of this repository');
  }

  async document(repository: LocalActor, path: string): Promise<JsonObject> {
    return (await (await this.call(repository, path)).body.json()) as JsonObject;
  }

  onApplicationShutdown(): Promise<void> {
    return this.agent.destroy();
  }
}

function headersFor({ token }: Storage): Record<string, string> {
  const traceparent = currentTrace();
  return { authorization: `Bearer ${token}`, ...(traceparent && { traceparent }) };
}

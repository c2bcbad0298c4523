import { addAbortListener, once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { finished, type Readable } from 'node:stream';
import { Injectable, type OnApplicationShutdown } from '@nestjs/common';
import { Agent, type Dispatcher } from 'undici';
import { z } from 'zod';
import type { JsonObject } from '#activitystreams';
import type { LocalActor } from '#federation';
import { currentTrace, Log, notFound, Problem, Settings, unavailable } from '#platform';
import { HealthChecks } from './health-checks.js';
import { type Storage, Storages } from './storages.js';

export type StorageCall = Pick<Dispatcher.RequestOptions, 'method' | 'body'> & {
  readonly signal?: AbortSignal | undefined;
  readonly headers?: Record<string, string | string[] | undefined>;
};

/** The hook service's own refusals, which are passed on in its words. */
const REFUSAL = z.object({ code: z.enum(['busy', 'too-costly']), detail: z.string() });

/** As undici does, so that a connection which was lost on the way is noticed. */
const KEEP_ALIVE_MS = 60_000;

export const storageUnavailable = (): Problem => unavailable('The storage of this repository');

/**
 * Reaches the hook service that owns a repository. That is inside the deployment, so the outbound guard has no say.
 * A call lasts for as long as that service shows signs of life, since the service bounds its own work.
 */
@Injectable()
export class StorageClient implements OnApplicationShutdown {
  /** Git is silent for as long as a large pack takes to arrive. */
  private readonly agent = new Agent({ headersTimeout: 0, bodyTimeout: 0 });
  private readonly healthChecks: HealthChecks;

  constructor(
    private readonly storages: Storages,
    private readonly log: Log,
    { env }: Settings,
  ) {
    this.healthChecks = new HealthChecks(env.BELLOWS_STORAGE_TIMEOUT, async (origin, signal) => {
      await (await this.agent.request({ origin, path: '/healthz', method: 'GET', signal })).body.dump();
    });
  }

  /** Throws a Problem unless the answer is 200. */
  async call(
    repository: LocalActor,
    path: string,
    { headers, signal, ...call }: StorageCall = { method: 'GET' },
  ): Promise<Dispatcher.ResponseData> {
    const storage = await this.storages.holding(repository.id);
    if (!storage) throw notFound();
    const watch = this.healthChecks.watch(storage.url);
    const stopped = AbortSignal.any([watch.signal, ...(signal ? [signal] : [])]);
    const request = this.agent.request({
      ...call,
      signal: stopped,
      origin: storage.url,
      path: `/repositories/${repository.id}/${path}`,
      headers: { ...headers, ...headersFor(storage) },
    });
    const response = await unlessAborted(request, stopped).catch((error: unknown) => {
      watch.end();
      if (!signal?.aborted) this.warn(storage, error);
      throw storageUnavailable();
    });
    finished(response.body, watch.end);
    if (response.statusCode === 200) return response;
    const refusal = REFUSAL.safeParse(await response.body.json().catch(() => undefined)).data;
    if (refusal)
      throw new Problem(503, refusal.code, refusal.detail, { 'retry-after': String(response.headers['retry-after']) });
    throw response.statusCode === 404 ? notFound() : storageUnavailable();
  }

  /** For an exchange in which the hook service speaks first, which undici does not allow. */
  async converse(
    repository: LocalActor,
    path: string,
    headers: Record<string, string>,
    input: Readable,
    signal: AbortSignal,
  ): Promise<http.IncomingMessage> {
    const storage = await this.storages.holding(repository.id);
    if (!storage) throw notFound();
    const watch = this.healthChecks.watch(storage.url);
    const request = (storage.url.startsWith('https:') ? https : http).request(
      new URL(`/repositories/${repository.id}/${path}`, storage.url),
      {
        method: 'POST',
        agent: false,
        headers: { ...headers, ...headersFor(storage) },
        signal: AbortSignal.any([watch.signal, signal]),
      },
    );
    request.setNoDelay();
    request.setSocketKeepAlive(true, KEEP_ALIVE_MS);
    request
      .on('error', () => undefined)
      .on('close', watch.end)
      .flushHeaders();
    input.pipe(request);
    const [response] = (await once(request, 'response').catch((error: unknown) => {
      if (!signal.aborted) this.warn(storage, error);
      return [];
    })) as [http.IncomingMessage?];
    if (response?.statusCode === 200) return response.on('close', () => request.destroy());
    request.destroy();
    throw storageUnavailable();
  }

  async document(repository: LocalActor, path: string, signal?: AbortSignal): Promise<JsonObject> {
    const { body } = await this.call(repository, path, { method: 'GET', signal });
    return (await body.json().catch(() => Promise.reject(storageUnavailable()))) as JsonObject;
  }

  onApplicationShutdown(): Promise<void> {
    return this.agent.destroy();
  }

  private warn({ name }: Storage, error: unknown): void {
    this.log.warn('The hook service is unavailable', error, { storage: name });
  }
}

/** Undici heeds a signal only once it has a connection. */
function unlessAborted<Result>(work: Promise<Result>, signal: AbortSignal): Promise<Result> {
  return new Promise((resolve, reject) => {
    const listener = addAbortListener(signal, () => reject(signal.reason as Error));
    void work.then(resolve, reject).finally(() => listener[Symbol.dispose]());
  });
}

function headersFor({ token }: Storage): Record<string, string> {
  const traceparent = currentTrace();
  return { authorization: `Bearer ${token}`, ...(traceparent && { traceparent }) };
}

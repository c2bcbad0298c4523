import 'reflect-metadata';
import type { IncomingMessage } from 'node:http';
import { type AddressInfo, Socket } from 'node:net';
import { type DynamicModule, Module, type Type } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { FastifyAdapter, type NestFastifyApplication } from '@nestjs/platform-fastify';
import type { FastifyReply } from 'fastify';
import { Database, type EntityClass } from '#store';
import { HealthController, Readiness } from './http/health.controller.js';
import { ProblemFilter } from './http/problem.filter.js';
import { Problem } from './http/problem.js';
import { readTls } from './http/tls.js';
import { Log } from './log.js';
import type { Lane } from './queues/lane.js';
import { LaneWorker } from './queues/lane-worker.js';
import { Quarantine } from './queues/quarantine.js';
import { Queues } from './queues/queues.js';
import { RequestCounts } from './request-counts.js';
import { run, type Runtime } from './runtime.js';
import { Settings, SetupError } from './settings/settings.js';
import { measureRequests } from './telemetry/metrics.js';
import { traceRequests } from './telemetry/tracing.js';
import { messageOf } from './text.js';
import { Throttle } from './throttle.js';

/** One of the four services. */
export interface Service {
  readonly name: string;
  readonly module: Type;
  /** Whether it is the one that the outside world reaches, and so the one that may speak TLS. */
  readonly isPublic?: boolean;
  readonly lanes?: readonly Type<Lane>[];
  /** Gives the address that a request is routed by. */
  readonly route?: (request: IncomingMessage) => string;
  /** Runs before the service listens. */
  readonly configure?: (app: NestFastifyApplication) => void;
  /** Runs once it listens, before its lanes start. */
  readonly onListening?: (app: NestFastifyApplication, address: AddressInfo) => Promise<void>;
}

export interface Endpoint {
  readonly host: string;
  readonly port: number;
}

const SOCKET_BUFFER_BYTES = 16 * 1024;
const UNREAD_ANSWER_MS = 30_000;

@Module({})
class PlatformModule {
  static around(service: Service, { settings, log, database, queues, readiness }: Runtime): DynamicModule {
    const providers = [
      { provide: Settings, useValue: settings },
      { provide: Log, useValue: log },
      { provide: Database, useValue: database },
      { provide: Queues, useValue: queues },
      { provide: Readiness, useValue: readiness },
      RequestCounts,
      Throttle,
    ];
    const imports = [service.module];
    return {
      module: PlatformModule,
      global: true,
      imports,
      controllers: [HealthController],
      providers,
      exports: providers,
    };
  }
}

/** Without an endpoint, the service only works its lanes. */
export async function startService(service: Service, runtime: Runtime, endpoint?: Endpoint): Promise<void> {
  const { settings, log, database, queues, onStop } = runtime;
  const filter = new ProblemFilter(log);
  const app = await NestFactory.create<NestFastifyApplication>(
    PlatformModule.around(service, runtime),
    httpAdapter(settings, filter, service.isPublic ? readTls(settings) : undefined, service.route),
    // eslint-disable-next-line @typescript-eslint/no-unsafe-class-instance-assignment -- Nest declares its options as a class.
    { bodyParser: false, logger: false, abortOnError: false },
  );
  app.useGlobalFilters(filter);
  traceRequests(app.getHttpAdapter().getInstance(), service.isPublic === true);
  measureRequests(app.getHttpAdapter().getInstance());
  service.configure?.(app);
  await app.init();
  onStop(() => app.close());

  if (endpoint) {
    await app.listen(endpoint.port, endpoint.host).catch((error: unknown) => {
      throw new SetupError(
        `Cannot listen on ${endpoint.host}:${endpoint.port}; change PORT or BELLOWS_LISTEN. ${messageOf(error)}`,
      );
    });
    await service.onListening?.(app, app.getHttpServer().address() as AddressInfo);
  }
  const quarantine = new Quarantine(database, log, settings);
  const workers = (service.lanes ?? []).map((lane) => new LaneWorker(app.get(lane), queues, log, settings, quarantine));
  onStop(async () => {
    await Promise.all(workers.map((worker) => worker.close()));
  });
}

function httpAdapter(
  { env }: Settings,
  filter: ProblemFilter,
  https: ReturnType<typeof readTls>,
  rewriteUrl: Service['route'],
): FastifyAdapter {
  const adapter = new FastifyAdapter({
    ...(https && { https }),
    rewriteUrl,
    trustProxy: env.BELLOWS_TRUSTED_PROXIES.length > 0 && env.BELLOWS_TRUSTED_PROXIES,
    routerOptions: { maxParamLength: 300 },
    frameworkErrors: (error: Error, _request: unknown, reply: FastifyReply) => filter.answer(error, reply),
  });
  const fastify = adapter.getInstance();
  fastify.removeAllContentTypeParsers();
  fastify.addContentTypeParser('*', (_request, _payload, done) => done(null));
  fastify.addHook('onRequest', (request, reply, done) => {
    void reply.header('x-content-type-options', 'nosniff');
    if (request.url.includes('%00'))
      filter.answer(new Problem(400, 'bad-request', 'The address contains a NUL character.'), reply);
    else done();
  });
  fastify.addHook('onSend', (_request, reply, payload, done) => {
    // An answer that is not being read would be held in memory for as long as its client likes. Streams have their own deadlines.
    if ((typeof payload === 'string' || Buffer.isBuffer(payload)) && payload.length > SOCKET_BUFFER_BYTES)
      if (reply.raw.socket instanceof Socket) reply.raw.socket.setTimeout(UNREAD_ANSWER_MS);
    done();
  });
  return adapter;
}

/** Runs one service as the whole process. */
export function serve(service: Service, entities: readonly EntityClass[]): Promise<void> {
  const settings = Settings.read(process.env);
  if (!settings.env.DATABASE_URL)
    throw new SetupError('DATABASE_URL is required: services that run apart must share a database.');
  return run(`bellows-${service.name}`, settings, entities, (runtime) =>
    startService(service, runtime, { host: settings.listenHost, port: settings.env.PORT }),
  );
}

import 'reflect-metadata';
import type { IncomingMessage } from 'node:http';
import { type AddressInfo, Socket } from 'node:net';
import type { ModuleMetadata, Type } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { FastifyAdapter, type NestFastifyApplication } from '@nestjs/platform-fastify';
import type { FastifyReply } from 'fastify';
import { ProblemFilter } from './http/problem.filter.js';
import { Problem } from './http/problem.js';
import { readTls } from './http/tls.js';
import { PlatformModule } from './platform.module.js';
import { Workers } from './queues/workers.js';
import { run, type Runtime } from './runtime.js';
import { Settings, SetupError } from './settings/settings.js';
import { measureRequests } from './telemetry/metrics.js';
import { traceRequests } from './telemetry/tracing.js';
import { messageOf } from './text.js';

/** One of the four services. */
export interface Service {
  readonly name: string;
  readonly module: Type;
  /** The part of the module that cannot be declared before the settings are read. */
  readonly bySettings?: (settings: Settings) => ModuleMetadata;
  /** Whether it is the one that the outside world reaches, and so the one that may speak TLS. */
  readonly isPublic?: boolean;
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

/** Boots a service's modules and lets it listen, but works no lanes. */
export async function startApp(
  service: Service,
  runtime: Runtime,
  endpoint?: Endpoint,
): Promise<NestFastifyApplication> {
  const { settings, log } = runtime;
  const filter = new ProblemFilter(log);
  const app = await NestFactory.create<NestFastifyApplication>(
    PlatformModule.around({ module: service.module, ...service.bySettings?.(settings) }, runtime),
    httpAdapter(settings, filter, service.isPublic ? readTls(settings) : undefined, service.route),
    // eslint-disable-next-line @typescript-eslint/no-unsafe-class-instance-assignment -- Nest declares its options as a class.
    { bodyParser: false, logger: false, abortOnError: false },
  );
  app.useGlobalFilters(filter);
  traceRequests(app.getHttpAdapter().getInstance(), service.isPublic === true);
  measureRequests(app.getHttpAdapter().getInstance());
  service.configure?.(app);
  await app.init();
  runtime.onStop(() => app.close());

  if (endpoint) {
    await app.listen(endpoint.port, endpoint.host).catch((error: unknown) => {
      throw new SetupError(
        `Cannot listen on ${endpoint.host}:${endpoint.port}; change PORT or BELLOWS_LISTEN. ${messageOf(error)}`,
      );
    });
    await service.onListening?.(app, app.getHttpServer().address() as AddressInfo);
  }
  return app;
}

/** Without an endpoint, the service only works its lanes. */
export async function startService(service: Service, runtime: Runtime, endpoint?: Endpoint): Promise<void> {
  const workers = (await startApp(service, runtime, endpoint)).get(Workers);
  workers.start();
  runtime.onStop(() => workers.stop());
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
export function serve(service: Service): Promise<void> {
  const settings = Settings.read(process.env);
  if (!settings.env.DATABASE_URL)
    throw new SetupError('DATABASE_URL is required: services that run apart must share a database.');
  return run(`bellows-${service.name}`, settings, (runtime) =>
    startService(service, runtime, { host: settings.listenHost, port: settings.env.PORT }),
  );
}

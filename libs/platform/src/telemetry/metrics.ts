import type { Counter, Gauge, Histogram, Meter } from '@opentelemetry/api';
import type { FastifyInstance } from 'fastify';
import { SetupError } from '../settings/settings.js';
import { messageOf } from '../text.js';

/** No label ever holds a tenant, a peer or an id: each comes from a short, fixed list. */
type Labels = Readonly<Record<string, string>>;

const COUNTERS = {
  http_requests: 'Requests answered, by route and class of status.',
  http_problems: 'Requests refused, by the code of the problem.',
  activities: 'Received activities, by stage and outcome.',
  deliveries: 'Attempts to deliver, by outcome and reason.',
};

const HISTOGRAMS = {
  http_request_seconds: 'Time to answer a request.',
  delivery_latency_seconds: 'Time from fan-out until the peer took a delivery.',
};

const SECONDS = [0.005, 0.025, 0.1, 0.25, 1, 5, 30, 300, 3600, 86_400];

let instruments:
  { meter: Meter; counters: Map<string, Counter>; histograms: Map<string, Histogram>; keyAge: Gauge } | undefined;

/** Serves `/metrics` on a port of its own. Until this is called, measuring costs nothing. Returns how to stop. */
export async function startMetrics(host: string, port: number): Promise<() => Promise<void>> {
  const [{ PrometheusExporter }, { MeterProvider }] = await Promise.all([
    import('@opentelemetry/exporter-prometheus'),
    import('@opentelemetry/sdk-metrics'),
  ]);
  const exporter = new PrometheusExporter({
    host,
    port,
    preventServerStart: true,
    withoutScopeInfo: true,
    withoutTargetInfo: true,
  });
  await exporter.startServer().catch((error: unknown) => {
    throw new SetupError(`Cannot serve metrics on port ${port}; change BELLOWS_METRICS_PORT. ${messageOf(error)}`);
  });
  const provider = new MeterProvider({ readers: [exporter] });
  const meter = provider.getMeter('bellows');
  const advice = { explicitBucketBoundaries: SECONDS };
  instruments = {
    meter,
    counters: new Map(
      Object.entries(COUNTERS).map(([name, description]) => [
        name,
        meter.createCounter(`bellows_${name}`, { description }),
      ]),
    ),
    histograms: new Map(
      Object.entries(HISTOGRAMS).map(([name, description]) => [
        name,
        meter.createHistogram(`bellows_${name}`, { description, advice }),
      ]),
    ),
    keyAge: meter.createGauge('bellows_signing_key_age_seconds', { description: 'Age of the key that last signed.' }),
  };
  observe(
    {
      resident_memory_bytes: 'Memory that the process holds.',
      active_resources: 'Sockets and timers that the process holds.',
    },
    () => {
      const resources = Map.groupBy(process.getActiveResourcesInfo(), (kind) => kind);
      return Promise.resolve([
        ['resident_memory_bytes', process.memoryUsage.rss()],
        ...resources.entries().map(([kind, { length }]) => ['active_resources', length, { kind }] as const),
      ]);
    },
  );
  // A series that starts at 1 shows no increase, and its alert would miss the first failure.
  for (const stage of ['verification', 'inbox', 'jobs', 'changes'])
    countUp('activities', { stage, outcome: 'set-aside' }, 0);
  return () => provider.shutdown();
}

export function countUp(name: keyof typeof COUNTERS, labels: Labels, by = 1): void {
  instruments?.counters.get(name)?.add(by, labels);
}

export function recordSeconds(name: keyof typeof HISTOGRAMS, seconds: number, labels?: Labels): void {
  instruments?.histograms.get(name)?.record(seconds, labels);
}

export function recordKeyAge(createdAt: Date): void {
  instruments?.keyAge.record((Date.now() - createdAt.getTime()) / 1000);
}

export type Reading<Name> = readonly [name: Name, value: number, labels?: Labels];

/** Gauges that are read together, at each scrape. */
export function observe<Name extends string>(
  descriptions: Readonly<Record<Name, string>>,
  read: () => Promise<readonly Reading<NoInfer<Name>>[]>,
): void {
  const meter = instruments?.meter;
  if (!meter) return;
  const gauges = new Map(
    Object.entries<string>(descriptions).map(([name, description]) => [
      name,
      meter.createObservableGauge(`bellows_${name}`, { description }),
    ]),
  );
  meter.addBatchObservableCallback(
    async (result) => {
      for (const [name, value, labels] of await read()) {
        const gauge = gauges.get(name);
        if (gauge) result.observe(gauge, value, labels);
      }
    },
    [...gauges.values()],
  );
}

export function measureRequests(fastify: FastifyInstance): void {
  if (!instruments) return;
  fastify.addHook('onResponse', (request, reply, done) => {
    const route = request.routeOptions.url ?? 'none';
    countUp('http_requests', { route, status: `${Math.floor(reply.statusCode / 100)}xx` });
    recordSeconds('http_request_seconds', reply.elapsedTime / 1000, { route });
    done();
  });
}

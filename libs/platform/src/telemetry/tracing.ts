import {
  type Attributes,
  type Context,
  context,
  isSpanContextValid,
  ROOT_CONTEXT,
  type Span,
  SpanKind,
  SpanStatusCode,
  trace,
} from '@opentelemetry/api';
import type { FastifyInstance } from 'fastify';

/** A W3C `traceparent`. Rows carry it through the lanes, so that a trace survives batches, retries and restarts. */
export type Trace = string | null | undefined;

const DESTINATIONS = ['OTEL_EXPORTER_OTLP_ENDPOINT', 'OTEL_EXPORTER_OTLP_TRACES_ENDPOINT', 'OTEL_TRACES_EXPORTER'];

const tracer = trace.getTracer('bellows');
let isOn = false;

/** Left to itself, the SDK would export to localhost, so it is not even loaded unless a destination is set. Returns how to stop it. */
export async function startTracing(service: string): Promise<() => Promise<void>> {
  if (!DESTINATIONS.some((name) => process.env[name]?.trim())) return () => Promise.resolve();
  const { NodeSDK } = await import('@opentelemetry/sdk-node');
  // Logs go to standard error, and metrics to Prometheus.
  const sdk = new NodeSDK({
    serviceName: process.env.OTEL_SERVICE_NAME ?? service,
    metricReaders: [],
    logRecordProcessors: [],
  });
  sdk.start();
  isOn = true;
  return () => sdk.shutdown().catch(() => undefined);
}

export const isTracing = (): boolean => isOn;

function traceOf(span: Span | undefined): Trace {
  const ids = span?.spanContext();
  return ids && isSpanContextValid(ids) ? `00-${ids.traceId}-${ids.spanId}-0${ids.traceFlags & 1}` : undefined;
}

export const currentTrace = (): Trace => (isOn ? traceOf(trace.getActiveSpan()) : undefined);

export const currentTraceId = (): string | undefined => currentTrace()?.split('-')[1];

function contextOfTrace(parent: Trace): Context {
  const [, traceId, spanId = '', flags = ''] = /^00-([\da-f]{32})-([\da-f]{16})-([\da-f]{2})$/.exec(parent ?? '') ?? [];
  return traceId
    ? trace.setSpanContext(ROOT_CONTEXT, { traceId, spanId, traceFlags: Number(`0x${flags}`), isRemote: true })
    : ROOT_CONTEXT;
}

function start(
  name: string,
  parent: Trace,
  attributes: Attributes,
  more: { kind?: SpanKind; startTime?: number } = {},
): Span {
  return tracer.startSpan(name, { attributes, ...more }, contextOfTrace(parent));
}

/** What `work` stores and logs belongs to the span. */
export function inSpan<Result>(
  name: string,
  parent: Trace,
  attributes: Attributes,
  work: () => Promise<Result>,
  describe?: (result: Result) => Attributes,
): Promise<Result> {
  if (!isOn) return work();
  const span = start(name, parent, attributes);
  return context.with(trace.setSpan(ROOT_CONTEXT, span), async () => {
    try {
      const result = await work();
      span.setAttributes(describe?.(result) ?? {});
      return result;
    } catch (error) {
      span.setStatus({ code: SpanStatusCode.ERROR });
      throw error;
    } finally {
      span.end();
    }
  });
}

/** For one row's share of work that was done for a whole batch. Returns the trace to go on from. */
export function pastSpan(name: string, parent: Trace, attributes: Attributes, startTime: number): Trace {
  if (!isOn) return undefined;
  const span = start(name, parent, attributes, { startTime });
  span.end();
  return traceOf(span);
}

/** Carries on a trace without a span of its own. */
export function inTrace<Result>(parent: Trace, work: () => Promise<Result>): Promise<Result> {
  return isOn ? context.with(contextOfTrace(parent), work) : work();
}

/** Spans name the route, never the address or its query. A public service believes no stranger's `traceparent`. */
export function traceRequests(fastify: FastifyInstance, isPublic: boolean): void {
  if (!isOn) return;
  fastify.addHook('onRequest', (request, reply, done) => {
    const route = request.routeOptions.url ?? '';
    if (PROBES.includes(route)) return done();
    const attributes = { 'http.request.method': request.method, 'http.route': route, 'server.address': request.host };
    const span = start(
      `${request.method} ${route}`,
      isPublic ? undefined : String(request.headers.traceparent),
      attributes,
      { kind: SpanKind.SERVER },
    );
    reply.raw.on('close', () => {
      const status = reply.raw.statusCode;
      span
        .setAttribute('http.response.status_code', status)
        .setStatus({ code: status >= 500 ? SpanStatusCode.ERROR : SpanStatusCode.UNSET })
        .end();
    });
    context.with(trace.setSpan(ROOT_CONTEXT, span), done);
  });
}

export const PROBES = ['/healthz', '/readyz'];

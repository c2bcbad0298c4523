import fs from 'node:fs';
import { parse } from 'yaml';
import { request } from './support/http.js';
import { Instance } from './support/instance.js';
import { expectMainJobToWork } from './support/main-job.js';
import { Peer } from './support/peer.js';
import { Program, runToEnd, testWith } from './support/processes.js';
import { freePort, scratchFolder, until } from './support/scratch.js';

describe('traces', () => {
  let instance: Instance;
  let collector: Peer;

  beforeAll(async () => {
    collector = await Peer.start();
    collector.answer = (_, response) => void response.writeHead(200, { 'content-type': 'application/json' }).end('{}');
    instance = await Instance.configure({
      OTEL_EXPORTER_OTLP_ENDPOINT: collector.origin,
      OTEL_EXPORTER_OTLP_PROTOCOL: 'http/json',
      OTEL_BSP_SCHEDULE_DELAY: 100,
      BELLOWS_LOG_LEVEL: 'debug',
    });
    await instance.startApart();
  });

  const valueOf = ({ attributes = [] }, name: string) =>
    Object.values(attributes.find(({ key }) => key === name)?.value ?? {})[0];
  const spans = () =>
    collector.attempts
      .flatMap(({ activity }) => activity.resourceSpans)
      .flatMap(({ resource, scopeSpans }) =>
        scopeSpans
          .flatMap(({ spans }) => spans)
          .map((span) => ({ ...span, service: valueOf(resource, 'service.name') })),
      );
  /** From the root down. Undefined until every link has arrived. */
  const lineage = (span) => {
    if (!span?.parentSpanId) return span && [span];
    const above = lineage(
      spans().find(({ spanId, traceId }) => spanId === span.parentSpanId && traceId === span.traceId),
    );
    return above && [...above, span];
  };
  const stepsTo = async (what: string, matches) =>
    (await until(`the whole trace of ${what}`, () => lineage(spans().find(matches)))).map(
      ({ service, name }) => `${service.replace('bellows-', '')}: ${name}`,
    );

  test('one trace runs from a git push over all four services, and through a retry', async () => {
    const { owner, repository, follower, tree } = await expectMainJobToWork(instance);
    await (await instance.addPerson('local')).follow(repository);
    let refusals = 1;
    follower.peer.answer = () => (refusals-- > 0 ? 503 : 202);
    const hash = await tree.commit('Traced');
    await tree.git('push', owner.remote(repository), 'main');
    const push = await follower.receives('the Push', ({ hashAfter }) => hashAfter === hash);

    const { traceId } = await until('the local inbox', () =>
      spans().find((span) => valueOf(span, 'activity.id') === push.id),
    );
    const common = [
      'api-gateway: POST /git/:slug/:name/:service',
      'git-hook-service: POST /repositories/:id/:service',
      'git-hook-service: announce',
    ];
    const inTrace = (name: string, outcome?: string) => (span) =>
      span.traceId === traceId && span.name === name && valueOf(span, 'outcome') === outcome;
    expect(await stepsTo('the fan-out', inTrace('fan out'))).toEqual([...common, 'delivery-worker: fan out']);
    expect(await stepsTo('the inbox', inTrace('apply', 'applied'))).toEqual([...common, 'inbox-worker: apply']);
    for (const outcome of ['failed', 'delivered'])
      expect(await stepsTo(outcome, inTrace('deliver', outcome))).toEqual([...common, 'delivery-worker: deliver']);

    await instance.stop('SIGTERM', 'git-hook-service');
    await expect(tree.git('ls-remote', owner.remote(repository))).rejects.toThrow(/unavailable/);
    const line = await until('the warning', () =>
      instance.log.split('\n').find((each) => each.includes('The hook service is unavailable')),
    );
    expect(await stepsTo('the warning', (span) => span.traceId === JSON.parse(line).trace_id)).toEqual([
      'api-gateway: GET /git/:slug/:name/info/refs',
    ]);
    for (const secret of [owner.token, instance.env.BELLOWS_ADMIN_TOKEN, 'PRIVATE KEY', 'tests@'])
      expect(instance.log + JSON.stringify(spans())).not.toContain(secret);
  });

  test('activities that share a batch keep their own traces, from the inbox to the answer', async () => {
    const [person, peer] = [await instance.addPerson('followed'), await Peer.start()];
    await instance.stop('SIGTERM', 'inbox-worker');
    const follows = await Promise.all(
      [1, 2, 3].map(() => peer.addActor().send(person, { type: 'Follow', object: person.id })),
    );
    await instance.startService('inbox-worker');
    const traces = new Set();
    for (const { id } of follows) {
      const { traceId } = await until('its span', () => spans().find((span) => valueOf(span, 'activity.id') === id));
      traces.add(traceId);
      expect(await stepsTo('its Accept', (span) => span.traceId === traceId && span.name === 'deliver')).toEqual([
        'api-gateway: POST /actors/:slug/inbox',
        'inbox-worker: verify',
        'inbox-worker: apply',
        'delivery-worker: deliver',
      ]);
    }
    expect(traces.size).toBe(3);
  });
});

testWith('promtool')('the alert rules pass their tests, and each has a test and a remedy', async () => {
  expect(await runToEnd(['promtool', 'test', 'rules', 'observability/alerts.test.yml'])).toEqual({
    code: 0,
    output: expect.stringContaining('SUCCESS'),
  });
  expect(await runToEnd(['promtool', 'check', 'config', 'observability/prometheus.yml'])).toMatchObject({ code: 0 });
  for (const { alert } of alertRules())
    for (const file of ['observability/alerts.test.yml', 'docs/observability.md'])
      expect(fs.readFileSync(file, 'utf8')).toContain(alert);
});

const alertRules = () =>
  parse(fs.readFileSync('observability/alerts.yml', 'utf8')).groups.flatMap(({ rules }) => rules);

testWith('prometheus')(
  'under load, Prometheus has data for every dashboard, alert and scaler, with no id in a label',
  async () => {
    const [metricsPort, port, folder] = [await freePort(), await freePort(), scratchFolder()];
    const instance = await Instance.start({ BELLOWS_METRICS_PORT: metricsPort, BELLOWS_BREAKER_FAILURES: 1 });
    const job = {
      job_name: 'bellows',
      static_configs: [{ targets: [`localhost:${metricsPort}`], labels: { service: 'all' } }],
    };
    fs.writeFileSync(
      `${folder}/prometheus.yml`,
      JSON.stringify({ global: { scrape_interval: '1s' }, scrape_configs: [job] }),
    );
    const prometheus = new Program([
      'prometheus',
      `--config.file=${folder}/prometheus.yml`,
      `--storage.tsdb.path=${folder}`,
      `--web.listen-address=127.0.0.1:${port}`,
    ]).start();
    const ask = async (query: string) =>
      (
        await request(`http://127.0.0.1:${port}/api/v1/query`, { form: { query } }).catch(() => undefined)
      )?.json?.data?.result.map(({ value }) => Number(value[1])) ?? [];
    await prometheus.ready(async () => (await ask('vector(1)')).length);

    const author = await instance.addPerson('author');
    const [healthy, failing] = [(await Peer.start()).addActor(), (await Peer.start()).addActor()];
    for (const follower of [healthy, failing]) await follower.follow(author);
    failing.peer.answer = () => 503;
    const load = () =>
      Promise.all([
        author.note('Load'),
        healthy.deliver(author, healthy.composeNote(author)),
        request(`${author.id}/missing`),
      ]);

    const panels = fs
      .readdirSync('observability/dashboards')
      .flatMap((name) => JSON.parse(fs.readFileSync(`observability/dashboards/${name}`, 'utf8')).panels);
    const queries = [
      ...panels.flatMap(({ targets }) => targets.map(({ expr }) => expr.replaceAll('$__rate_interval', '1m'))),
      ...alertRules().flatMap(({ expr }) => expr.match(/bellows_\w+/g) ?? []),
      ...fs.readFileSync('k8s/production/scaling.yaml', 'utf8').match(/(?<=query: ).*/g)!,
      'bellows_open_breakers == 1',
      'bellows_lane_rows{lane="delivery",state="held"} > 0',
    ];
    expect(queries.length).toBeGreaterThan(30);
    for (const query of queries)
      await until(`data for ${query}`, async () => (await load()) && (await ask(query)).some(Number.isFinite));

    const { text } = await request(`http://localhost:${metricsPort}/metrics`);
    expect(text).toContain('bellows_deliveries_total{outcome="failed",reason="5xx"}');
    expect(text).not.toMatch(/localhost|127\.0\.0\.1|="[^"]*[\da-f]{32}/);
    expect((await request(`${instance.origin}/metrics`)).status).toBe(404);
  },
);

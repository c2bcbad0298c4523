import { openIssue, startProject } from '../../e2e/support/forge.js';
import { idOf, items, read, request } from '../../e2e/support/http.js';
import { Peer } from '../../e2e/support/peer.js';
import { Instance } from '../support/instance.js';

const SECRET = 'confidential-matter';

/** A tenant with one of everything, and the values that fill a route's parameters to name it. */
async function furnish(instance: Instance) {
  const host = await instance.addTenant('victim');
  const under = `/tenants/${host}`;
  const owner = await instance.addPerson('victim', { host, email: `${SECRET}@example.org` });
  const { repository, issues, first } = await startProject(owner, { visibility: 'private', summary: SECRET });
  const ticket = await openIssue(owner, issues, SECRET);
  const peer = await Peer.start();
  peer.answer = () => 400;
  const note = await owner.note(SECRET, { to: [peer.addActor().id] });
  await instance.outcome(note, 'dead');
  await owner.post({ type: 'Flag', object: peer.origin, content: SECRET });
  await instance.admin(`${under}/blocks`, { target: `${SECRET}.example` });
  await instance.admin(`${under}/tokens`, { name: SECRET });
  const webhook = await instance.admin(`${under}/webhooks`, {
    url: `${peer.origin}/${SECRET}`,
    events: ['star.created'],
  });
  await instance.idle();

  const last = (document) => idOf(document).split('/').at(-1);
  const branch = (await items(repository.outbox, owner.token)).find(({ type }) => type === 'Push').target;
  const values = {
    host: [host],
    username: ['victim'],
    slug: [...[owner, repository, issues, note, note.object, branch].map(last), `${last(repository)}-${first}`],
    item: [last(ticket)],
    name: ['inbox', 'outbox', 'grants', 'tickets', 'likes'],
    id: ['1', webhook.id],
    service: ['git-receive-pack'],
    file: ['format'],
    keys: ['victim.keys'],
  };
  const fields = {
    xt: (await request(`http://${host}/cas`, { token: owner.token, body: 'A chunk' })).text,
    id: note.id,
    actor: owner.id,
    tenant: host,
    resource: repository.id,
    q: 'confidential',
    service: 'git-upload-pack',
  };
  return { host, owner, values, fields };
}

test("on every route, another tenant's tokens and host get nothing and change nothing", async () => {
  const instance = await Instance.start();
  const victim = await furnish(instance);
  const host = await instance.addTenant('other');
  const tokens = [
    (await instance.addPerson('other', { host, admin: 'true' })).token,
    (await instance.admin(`/tenants/${host}/tokens`, { name: 'other' })).token,
  ];
  await instance.idle();
  // But for what it knows of others' keys, which a signed request from anyone adds to.
  const state = async () => {
    const tables = await instance.sql(
      `SELECT table_name AS name FROM information_schema.columns WHERE table_schema = 'public' AND column_name = 'tenant_id'
        AND table_name NOT LIKE 'remote%'`,
    );
    const rows = tables.map(
      ({ name }) => `SELECT t::text FROM ${name} t WHERE tenant_id = (SELECT id FROM tenants WHERE host = $1)`,
    );
    return instance.sql(
      `${rows.join(' UNION ALL ')} UNION ALL SELECT t::text FROM tenants t WHERE host = $1 ORDER BY 1`,
      victim.host,
    );
  };
  const before = await state();

  const fill = (route: string): string[] => {
    const [whole, name] = /\{(\w+)\}/.exec(route) ?? [];
    return whole
      ? [...victim.values[name], ...(name === 'host' ? [host] : [])].flatMap((value) =>
          fill(route.replace(whole, value)),
        )
      : [route];
  };
  const { paths } = await read(`${instance.origin}/openapi.json`);
  const leaks = [];
  let [calls, seenByRight] = [0, 0];
  for (const route of Object.keys(paths))
    for (const method of Object.keys(paths[route]))
      for (const address of fill(route)) {
        const { parameters, requestBody } = paths[route][method];
        const known = Object.keys(requestBody?.content['application/json']?.schema.properties ?? {}).concat(
          parameters.flatMap((each) => (each.in === 'query' ? each.name : [])),
        );
        const fields = Object.fromEntries(
          Object.entries(victim.fields).filter(
            ([name]) => known.includes(name) || (name === 'service' && route.endsWith('refs')),
          ),
        );
        const send = (on: string, token?: string) =>
          request(`http://${on}${address}?${method === 'get' ? new URLSearchParams(fields) : ''}`, {
            method: method.toUpperCase(),
            token,
            json: ['post', 'patch'].includes(method) ? fields : undefined,
          });
        const isOwnAdministration = address.startsWith(`/admin/v1/tenants/${host}`);
        // What is public, or no tenant's, is shown to a stranger too.
        const open = method === 'get' ? (await send(victim.host)).status : undefined;
        if (
          method === 'get' &&
          !route.endsWith('events') &&
          (
            await send(
              victim.host,
              route.startsWith('/admin') ? String(instance.env.BELLOWS_ADMIN_TOKEN) : victim.owner.token,
            )
          ).text.includes(SECRET)
        )
          seenByRight++;
        for (const on of [host, victim.host])
          for (const token of tokens) {
            const { status, text } = await send(on, token);
            const namesVictim = on === victim.host || /\{|^\/admin/.test(route);
            const mayAnswer =
              isOwnAdministration || !namesVictim || (status === open && (on === victim.host || !route.includes('{')));
            const shows =
              text.includes(SECRET) ||
              (status < 400 && on === host && !route.endsWith('audit') && text.includes(victim.owner.id));
            if (shows || status >= 500 || (status < 400 && !mayAnswer))
              leaks.push(`${method} ${on}${address}: ${status} ${text.slice(0, 200)}`);
            calls++;
          }
      }

  expect(leaks).toEqual([]);
  await instance.idle();
  expect(await state()).toEqual(before);
  // The walk does reach what is secret, when it is made with the right tokens.
  expect([calls > 1000, seenByRight > 10]).toEqual([true, true]);
});

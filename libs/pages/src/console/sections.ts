import { idsOf, isObject, type Json, type JsonObject, many, numberIn, objectOf, textOf } from '#activitystreams';
import { ignoreRefusal } from '#client';
import type { Operator } from '../context/operator.js';
import type { PageContext } from '../context/page-context.js';
import { buttonOf, formOf } from '../forms/form.js';
import { records, time, withQuery } from '../html/components.js';
import { type Html, html } from '../html/template.js';
import { cursorIn, hrefAt } from '../views/paging.js';
import { CONSOLE_FORMS } from './forms.js';

interface SectionContext {
  readonly context: PageContext;
  readonly operator: Operator;
  readonly query: { readonly offset: number; readonly id: string };
}

export interface Section {
  readonly title: string;
  readonly isOfWholeDeployment?: boolean;
  readonly render: (section: SectionContext) => Html;
}

const PER_PAGE = 50;
const BLOCKS_PER_PAGE = 200;

/** One page of an admin list, as a table. */
async function paged(
  { operator, query: { offset } }: SectionContext,
  path: string,
  columns: Parameters<typeof records<JsonObject>>[1],
  empty: string,
): Promise<Awaited<Html>> {
  const rows = await operator.list(`${path}?limit=${PER_PAGE + 1}&offset=${offset}`);
  return html`${records(rows.slice(0, PER_PAGE), columns, empty)}
    <p class="row">
      ${offset > 0 && html`<a href="?offset=${Math.max(offset - PER_PAGE, 0)}">Previous</a>`}${rows.length > PER_PAGE && html`<a href="?offset=${offset + PER_PAGE}">Next</a>`}
    </p>`;
}

const historyLink = (id: Json | undefined): Html =>
  html`<a href="${withQuery('/console/history', { id: textOf(id) })}">${id}</a>`;

async function overview({ context, operator }: SectionContext): Promise<Awaited<Html>> {
  const [{ items, lastMinute }, { total }, peers, reports] = await Promise.all([
    operator.call('GET', '/queues'),
    operator.call('GET', '/dead-letters?limit=1'),
    operator.list('/peers'),
    operator.list('/reports'),
  ]);
  const count = (rows: readonly unknown[]): string => (rows.length < 100 ? String(rows.length) : '100 or more');
  const tenants =
    operator.isOfWholeDeployment &&
    html`<a href="/console/tenants">Tenants: ${(await operator.call('GET', '/tenants?limit=1')).total}</a>`;
  return html`<p class="row">
      ${tenants}<a href="/console/dead-letters">Dead letters: ${total}</a>
      <a href="/console/peers">Failing peers: ${count(peers.filter(({ failures }) => failures))}</a
      ><a href="/console/moderation">Open reports: ${count(reports)}</a>
    </p>
    <h2>In the last minute</h2>
    ${records([objectOf(lastMinute) ?? {}], { Received: (row) => row.received, Published: (row) => row.published, 'Deliveries queued': (row) => row.queued, 'Of those, delivered': (row) => row.delivered }, '')}
    <h2>Backlog</h2>
    ${records(many(items).filter(isObject), { Lane: (row) => row.lane, Due: (row) => row.due, 'Held for a retry': (row) => row.held, 'Oldest due, in seconds': (row) => row.oldestDueSeconds }, '')}
    <p></p>
    ${buttonOf(context, CONSOLE_FORMS.leave)}`;
}

function tenants(section: SectionContext): Html {
  const { context } = section;
  // Suspending the tenant that this page is on would shut the console too.
  const action = ({ host, state }: JsonObject): Html | false =>
    host !== context.tenant.host &&
    state !== 'deleting' &&
    buttonOf(context, state === 'active' ? CONSOLE_FORMS.suspend : CONSOLE_FORMS.unsuspend, { host: textOf(host) });
  return html`${paged(section, '/tenants', { Host: ({ host, origin }) => html`<a href="${origin}">${host}</a>`, State: (row) => row.state, Mode: (row) => row.mode, Registration: (row) => row.registration, Action: action }, 'None.')}
  ${formOf(context, CONSOLE_FORMS.createTenant)}`;
}

async function peers(section: SectionContext): Promise<Awaited<Html>> {
  const { context, operator } = section;
  const paused = idsOf((await operator.call('GET', '/peers?limit=1')).paused);
  const resume = (origin: Json | undefined): Html =>
    buttonOf(context, CONSOLE_FORMS.resume, { origin: textOf(origin) });
  return html`${paged(section, '/peers', { Server: (row) => row.origin, Tenant: (row) => row.tenant, Waiting: (row) => row.pending, Failures: (row) => row.failures, 'Next try': (row) => (row.isPaused ? 'Paused' : time(row.nextTryAt)), Action: (row) => resume(row.origin) }, 'No peer has a backlog, or has given trouble.')}
    <h2>Paused</h2>
    ${records(paused, { Server: (origin) => origin, Action: resume }, 'None.')}${formOf(context, CONSOLE_FORMS.pause)}`;
}

async function deadLetters(section: SectionContext): Promise<Awaited<Html>> {
  const { context, operator } = section;
  const { total } = await operator.call('GET', '/dead-letters?limit=1');
  const actions = ({ id }: JsonObject): Html =>
    html`${[CONSOLE_FORMS.replay, CONSOLE_FORMS.discard].map((form) => buttonOf(context, form, { ids: textOf(id) }))}`;
  return html`${paged(section, '/dead-letters', { When: (row) => time(row.at), Activity: (row) => historyLink(row.activity), For: (row) => row.recipient, Why: (row) => row.reason, Action: actions }, 'None. Nothing has been given up.')}
  ${numberIn(total) > 1 && buttonOf(context, CONSOLE_FORMS.replayAll)}`;
}

async function moderation(section: SectionContext): Promise<Awaited<Html>> {
  const { context, operator } = section;
  const [blocks, allows] = await Promise.all([operator.list('/blocks'), operator.list('/allows')]);
  const first = cursorIn(context, 'blocks')?.skip ?? 0;
  const step = (skip: number, text: string): Html =>
    html`<a href="${hrefAt(context, 'blocks', { page: undefined, skip })}">${text}</a>`;
  const columns = {
    When: (row: JsonObject) => time(row.at),
    From: (row: JsonObject) => row.reporter,
    About: (row: JsonObject) => idsOf(row.objects).join(' '),
    Says: (row: JsonObject) => row.content,
  };
  return html`<h2>Reports</h2>
    ${paged(section, '/reports', { ...columns, Action: ({ id }) => buttonOf(context, CONSOLE_FORMS.resolve, { id: JSON.stringify(id) }) }, 'None are open.')}
    <h2 id="blocks">Blocks</h2>
    ${formOf(context, CONSOLE_FORMS.block)}
    ${records(blocks.slice(first, first + BLOCKS_PER_PAGE), { Target: (row) => row.target, Why: (row) => row.comment, Action: ({ target }) => buttonOf(context, CONSOLE_FORMS.unblock, { target: textOf(target) }) }, blocks.length > 0 ? 'There are none in this part.' : 'Nothing is blocked.')}
    <p class="row">
      ${first > 0 && step(Math.max(first - BLOCKS_PER_PAGE, 0), 'Previous blocks')}${blocks.length > first + BLOCKS_PER_PAGE && step(first + BLOCKS_PER_PAGE, 'Next blocks')}
    </p>
    <p class="dim">
      ${allows.length > 0 && `Only ${allows.length} allowed domains can federate. `}<code>bellows admin blocks</code>
      imports and exports lists.
    </p>`;
}

async function history({ operator, query: { id } }: SectionContext): Promise<Awaited<Html>> {
  const found = id ? await operator.call('GET', withQuery('/activities', { id })).catch(ignoreRefusal) : undefined;
  const columns = {
    When: (row: JsonObject) => time(row.at),
    Tenant: (row: JsonObject) => row.tenant,
    Stage: (row: JsonObject) => row.stage,
    Outcome: (row: JsonObject) => row.outcome,
    Party: (row: JsonObject) => row.party,
    Detail: (row: JsonObject) => row.detail,
  };
  return html`<form class="row">
      <input
        name="id"
        value="${id}"
        aria-label="The id of an activity"
        placeholder="The id of an activity"
        required
      /><button>Look up</button>
    </form>
    ${records(many(found?.events).filter(isObject), columns, id ? 'No activity with this id was stored, or its history has been pruned.' : 'This shows what became of an activity, and why.')}`;
}

const audit = (section: SectionContext): Html =>
  paged(
    section,
    '/audit',
    {
      When: (row) => time(row.at),
      Who: (row) => row.caller,
      Did: (row) => row.action,
      With: ({ fields }) => JSON.stringify(fields),
      Status: (row) => row.status,
    },
    'Nothing has been done yet.',
  );

export const CONSOLE_SECTIONS = new Map<string, Section>([
  ['', { title: 'Overview', render: overview }],
  ['tenants', { title: 'Tenants', render: tenants, isOfWholeDeployment: true }],
  ['peers', { title: 'Peers', render: peers }],
  ['dead-letters', { title: 'Dead letters', render: deadLetters }],
  ['moderation', { title: 'Moderation', render: moderation }],
  ['history', { title: 'History', render: history }],
  ['audit', { title: 'Audit log', render: audit }],
]);

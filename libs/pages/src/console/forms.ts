import type { Operator } from '../context/operator.js';
import { type Field, type Form, hidden, type Values } from '../forms/form.js';
import { withQuery } from '../html/components.js';

/** A form that makes one call of the admin API, and goes back to a section of the console. */
const action = (
  name: string,
  button: string,
  fields: readonly Field[],
  section: string,
  notice: string,
  call: (operator: Operator, values: Values) => Promise<unknown>,
): Form => ({
  name,
  title: button,
  button,
  isFor: 'operator',
  fields,
  submit: ({ context, values }) =>
    call(context.requireOperator(), values).then(() => ({ to: `/console/${section}`, notice })),
});

const segment = (value = ''): string => encodeURIComponent(value.toWellFormed());
const ORIGIN: Field = { name: 'origin', label: 'Server' };

export const CONSOLE_FORMS = {
  enter: {
    name: 'operator',
    title: 'Operator console',
    button: 'Sign in',
    isFor: 'anyone',
    fields: [
      {
        name: 'token',
        label: 'Admin token',
        hint: "The deployment's, or one that is limited to this tenant.",
        type: 'password',
      },
    ],
    submit: ({ context, values: { token = '' } }) =>
      context.gateway.enterConsole(context, token.trim()).then(() => ({ to: '/console' })),
  },
  leave: {
    name: 'leave',
    title: 'Leave the console',
    button: 'Leave the console',
    isFor: 'operator',
    fields: [],
    submit: ({ context }) => context.gateway.leaveConsole(context).then(() => ({ to: '/' })),
  },
  createTenant: action(
    'create-tenant',
    'Create a tenant',
    [{ name: 'host', label: 'Host' }],
    'tenants',
    'The tenant is created.',
    (operator, { host }) => operator.call('POST', '/tenants', { host }),
  ),
  suspend: action('suspend', 'Suspend', hidden('host'), 'tenants', 'It is suspended.', (operator, { host }) =>
    operator.call('POST', `/tenants/${segment(host)}/suspend`),
  ),
  unsuspend: action('unsuspend', 'Resume', hidden('host'), 'tenants', 'It is served again.', (operator, { host }) =>
    operator.call('POST', `/tenants/${segment(host)}/resume`),
  ),
  pause: action('pause', 'Pause', [ORIGIN], 'peers', 'Deliveries to it are held.', (operator, { origin }) =>
    operator.call('POST', '/peers/pause', { origin }),
  ),
  resume: action('resume', 'Try now', [ORIGIN], 'peers', 'It is being tried.', (operator, { origin }) =>
    operator.call('POST', '/peers/resume', { origin }),
  ),
  replay: action('replay', 'Replay', hidden('ids'), 'dead-letters', 'It is being tried again.', (operator, { ids }) =>
    operator.call('POST', '/dead-letters/replay', { ids }),
  ),
  replayAll: action('replay-all', 'Replay all', [], 'dead-letters', 'They are being tried again.', (operator) =>
    operator.call('POST', '/dead-letters/replay', { all: true }),
  ),
  discard: action('discard', 'Discard', hidden('ids'), 'dead-letters', 'It is discarded.', (operator, { ids }) =>
    operator.call('POST', '/dead-letters/discard', { ids }),
  ),
  block: action(
    'block',
    'Block',
    [
      { name: 'target', label: 'A domain, or the id of an actor' },
      { name: 'comment', label: 'Why', isOptional: true },
    ],
    'moderation',
    'It is blocked.',
    (operator, { target, comment }) => operator.call('POST', '/blocks', { target, comment }),
  ),
  unblock: action('unblock', 'Lift', hidden('target'), 'moderation', 'The block is lifted.', (operator, { target }) =>
    operator.call('DELETE', withQuery('/blocks', { target })),
  ),
  resolve: action('resolve', 'Resolve', hidden('id'), 'moderation', 'The report is resolved.', (operator, { id }) =>
    operator.call('POST', `/reports/${segment(id)}/resolve`),
  ),
} satisfies Record<string, Form>;

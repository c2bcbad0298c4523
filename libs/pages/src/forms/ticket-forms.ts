import type { JsonObject } from '#activitystreams';
import { closing, commentOn, idFor, markdown, offerTicket, reopening } from '#client';
import { type Field, type Form, type FormResult, hidden, type Submission } from './form.js';
import { BODY_FIELD, showing } from './social-forms.js';

const ABOUT: readonly Field[] = [
  { name: 'title', label: 'Title' },
  { ...BODY_FIELD, isOptional: true },
];
const TARGET: Field = { name: 'target', label: 'Repository', hint: 'Its name here, or its address on any server.' };

/** A form that asks something of a ticket, and goes back to it. */
const onTicket = (
  name: string,
  button: string,
  fields: readonly Field[],
  requestFor: (submission: Submission, id: string) => JsonObject | Promise<JsonObject>,
): Form => ({
  name,
  title: button,
  button,
  isFor: 'person',
  fields: [{ name: 'id' }, ...fields],
  async submit(submission) {
    const {
      context,
      client,
      values: { id = '' },
    } = submission;
    await client.ask(await requestFor(submission, id));
    return showing(context, id);
  },
});

async function open(
  { context, client, values: { target = '', title = '', body } }: Submission,
  more: JsonObject = {},
): Promise<FormResult> {
  const offer = offerTicket(await idFor(client, target, 'Repository', 'TicketTracker', 'PatchTracker'), title, {
    ...markdown(body),
    ...more,
  });
  return showing(context, (await client.ask(offer)).result);
}

export const TICKET_FORMS = {
  open: {
    name: 'ticket',
    title: 'Open an issue',
    button: 'Open the issue',
    isFor: 'person',
    fields: [TARGET, ...ABOUT],
    submit: (submission) => open(submission),
  },
  propose: {
    name: 'merge-request',
    title: 'Open a merge request',
    button: 'Open the merge request',
    isFor: 'person',
    fields: [
      TARGET,
      { ...TARGET, name: 'source', label: 'Your fork' },
      { name: 'branch', label: 'Its branch' },
      ...ABOUT,
    ],
    async submit(submission) {
      const {
        client,
        values: { source = '', branch = '' },
      } = submission;
      return open(submission, {
        attachment: {
          type: 'Offer',
          origin: { type: 'Branch', context: await idFor(client, source, 'Repository'), name: branch.trim() },
        },
      });
    },
  },
  comment: onTicket(
    'comment',
    'Comment',
    [{ name: 'parent' }, { ...BODY_FIELD, label: 'Your comment' }],
    ({ values: { parent = '', body = '' } }, id) => ({ ...commentOn(parent || id, body), context: id }),
  ),
  close: onTicket('close', 'Close', [], async ({ client }, id) => closing(client, await client.readAs('Ticket', id))),
  reopen: onTicket('reopen', 'Reopen', [], (_filled, id) => reopening(id)),
  // Each names the version that was on the page, so that nobody approves or merges what they have not seen.
  merge: onTicket('merge', 'Merge', hidden('version'), ({ values }) => ({ type: 'Apply', object: values.version })),
  review: onTicket(
    'review',
    'Review',
    [
      { name: 'version' },
      {
        name: 'verdict',
        label: 'Verdict',
        choices: [
          ['remark', 'Only a remark'],
          ['approve', 'Approve'],
          ['revise', 'Ask for changes'],
        ],
      },
      { ...BODY_FIELD, label: 'Your review', isOptional: true },
    ],
    ({ values: { version, verdict, body } }, ticket) => ({
      type: 'Offer',
      object: { type: 'Review', context: ticket, object: version, verdict, ...markdown(body) },
    }),
  ),
} satisfies Record<string, Form>;

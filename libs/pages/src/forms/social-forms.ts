import { idsOf, isUri, PUBLIC, type Reference } from '#activitystreams';
import { acceptInvitation, ClientError, idFor, includes, markdown } from '#client';
import type { PageContext } from '../context/page-context.js';
import { type Field, type Form, type FormResult, hidden } from './form.js';

const MAX_NAMED = 50;

export const BODY_FIELD: Field = { name: 'body', label: 'Text', hint: 'Markdown works.', type: 'textarea' };

export const showing = (context: PageContext, reference: Reference | undefined, notice?: string): FormResult => ({
  to: context.hrefOf(reference) ?? '/me/inbox',
  notice,
});

const answer = (type: 'Accept' | 'Reject', button: string): Form => ({
  name: type.toLowerCase(),
  title: `${button} a request`,
  button,
  isFor: 'person',
  fields: hidden('id'),
  async submit({ context, client, values: { id = '' } }) {
    const isInvitation = isUri(id) && (await includes(client, (await client.me()).invitations, id));
    if (type === 'Accept' && isInvitation)
      return showing(context, (await acceptInvitation(client, id)).context, 'You have joined.');
    await client.post({ type, object: id });
    return { to: '/me/inbox', notice: 'Your answer is on its way.' };
  },
});

export const SOCIAL_FORMS = {
  post: {
    name: 'post',
    title: 'Post a Note',
    button: 'Post',
    isFor: 'person',
    fields: [
      BODY_FIELD,
      {
        name: 'audience',
        label: 'Who may read it',
        choices: [
          ['followers', 'Your followers, and those you name'],
          ['public', 'Anyone'],
          ['named', 'Only those you name'],
        ],
      },
      { name: 'to', label: 'To', hint: 'Handles or addresses, with spaces between them.', isOptional: true },
    ],
    async submit({ context, client, values: { body, audience, to = '' } }) {
      const typed = to.split(/[\s,]+/).filter(Boolean);
      if (typed.length > MAX_NAMED) throw new ClientError(`This form can name at most ${MAX_NAMED} recipients.`);
      const named = await Promise.all(typed.map((each) => idFor(client, each)));
      const all = [
        ...(audience === 'public' ? [PUBLIC] : audience === 'followers' ? idsOf((await client.me()).followers) : []),
        ...named,
      ];
      if (all.length === 0 || !body?.trim()) throw new ClientError('A Note needs some text, and someone to read it.');
      return showing(
        context,
        await client.objectMadeBy(await client.post({ type: 'Note', to: all, ...markdown(body) })),
        'It is posted.',
      );
    },
  },
  follow: {
    name: 'follow',
    title: 'Follow',
    button: 'Follow',
    isFor: 'person',
    fields: [
      {
        name: 'id',
        label: 'A handle or an address',
        hint: 'Of a person, a repository, a feed or a ticket, on any server.',
      },
    ],
    async submit({ context, client, values: { id = '' } }) {
      const object = await idFor(client, id);
      await client.ask({ type: 'Follow', object });
      return showing(context, object, 'You follow this now.');
    },
  },
  unfollow: {
    name: 'unfollow',
    title: 'Stop following',
    button: 'Stop following',
    isFor: 'person',
    fields: hidden('id'),
    async submit({ context, client, values: { id } }) {
      await client.post({ type: 'Undo', object: { type: 'Follow', object: id } });
      return showing(context, id, 'You no longer follow this.');
    },
  },
  accept: answer('Accept', 'Accept'),
  reject: answer('Reject', 'Decline'),
} satisfies Record<string, Form>;

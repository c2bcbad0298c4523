import { copyable, withQuery } from '../html/components.js';
import { html } from '../html/template.js';
import { type Field, type Form, hidden } from './form.js';

const USERNAME: Field = { name: 'username', label: 'Username', autocomplete: 'username' };

const signIn: Form = {
  name: 'sign-in',
  title: 'Sign in',
  button: 'Sign in',
  isFor: 'anyone',
  preface: html`<p class="dim">
    If your account is on another server, you need none here. Paste a page's address into the search box there.
  </p>`,
  fields: [
    USERNAME,
    { name: 'passphrase', label: 'Passphrase', type: 'password', autocomplete: 'current-password' },
    { name: 'next' },
  ],
  async submit({ context, values: { username = '', passphrase = '', next = '' } }) {
    await context.gateway.signIn(context, username, passphrase);
    return { to: next || '/me' };
  },
};

export const ACCOUNT_FORMS = {
  signIn,
  signOut: {
    name: 'sign-out',
    title: 'Sign out',
    button: 'Sign out',
    isFor: 'person',
    fields: [],
    submit: ({ context }) => context.gateway.signOut(context).then(() => ({ to: '/', notice: 'You are signed out.' })),
  },
  register: {
    name: 'register',
    title: 'Register',
    button: 'Register',
    isFor: 'anyone',
    fields: [
      { ...USERNAME, hint: 'Letters, digits and _, with . or - in the middle.' },
      { name: 'email', label: 'Email', type: 'email', autocomplete: 'email' },
      {
        name: 'passphrase',
        label: 'Passphrase',
        hint: 'At least 8 characters.',
        type: 'password',
        autocomplete: 'new-password',
      },
    ],
    async submit(submission) {
      const { context, values } = submission;
      const isMailed = await context.gateway.register(context, values);
      return isMailed
        ? { to: withQuery('/forms/verify', { username: values.username }), notice: 'A token has been mailed to you.' }
        : signIn.submit(submission);
    },
  },
  verify: {
    name: 'verify',
    title: 'Verify your account',
    button: 'Verify',
    isFor: 'anyone',
    fields: [USERNAME, { name: 'token', label: 'Token', hint: 'From the mail.' }],
    async submit({ context, values }) {
      await context.gateway.verify(context, values);
      return { to: withQuery('/forms/sign-in', { username: values.username }), notice: 'Your account is ready.' };
    },
  },
  addKey: {
    name: 'add-key',
    title: 'Add an SSH key',
    button: 'Add the key',
    isFor: 'person',
    fields: [{ name: 'content', label: 'Public key', hint: 'The line in your .pub file.', type: 'textarea' }],
    submit: ({ client, values: { content } }) =>
      client.post({ type: 'SshPublicKey', content }).then(() => ({ to: '/me/settings', notice: 'The key is added.' })),
  },
  removeKey: {
    name: 'remove-key',
    title: 'Remove an SSH key',
    button: 'Remove',
    isFor: 'person',
    fields: hidden('id'),
    submit: ({ client, values: { id } }) =>
      client.post({ type: 'Delete', object: id }).then(() => ({ to: '/me/settings', notice: 'The key is removed.' })),
  },
  issueToken: {
    name: 'issue-token',
    title: 'Make a token',
    button: 'Make a token',
    isFor: 'person',
    fields: [
      {
        name: 'scope',
        label: 'Access',
        choices: [
          ['git', 'Cloning and pushing'],
          ['readonly', 'Reading'],
          ['read', 'Everything'],
        ],
      },
    ],
    async submit({ context, values }) {
      const token = await context.gateway.issueToken(context, values.scope);
      const main = html`<p>Copy it now: it is not shown again. Git takes it as your password.</p>
        ${copyable(token)}
        <p><a href="/me/settings">Back to the settings</a></p>`;
      return { title: 'Your new token', main };
    },
  },
  revokeToken: {
    name: 'revoke-token',
    title: 'Revoke a token',
    button: 'Revoke',
    isFor: 'person',
    fields: hidden('id'),
    async submit({ context, values: { id = '' } }) {
      await context.gateway.revokeToken(context, id);
      return { to: '/me/settings', notice: 'The token is revoked.' };
    },
  },
} satisfies Record<string, Form>;

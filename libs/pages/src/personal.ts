import { z } from 'zod';
import type { Scope } from '#accounts';
import {
  asActivity,
  asCollection,
  documentsIn,
  embeddedIn,
  FIRST_PAGE,
  type ForgeFedDocument,
  idOf,
  itemIdIn,
  type ListedActivity,
  type PersonDocument,
  typeNameOf,
} from '#activitystreams';
import { type Addressed, bestGrants, documentsOf, nameOf, resourcesOf, whole } from '#client';
import { parseFields } from '#platform';
import { needsSignIn } from './context/gateway.js';
import type { PageContext } from './context/page-context.js';
import { ACCOUNT_FORMS } from './forms/account-forms.js';
import { FILE_FORMS } from './forms/file-forms.js';
import { buttonOf, formOf } from './forms/form.js';
import { SOCIAL_FORMS } from './forms/social-forms.js';
import { alert, badge, list, records, tabs, time, withQuery } from './html/components.js';
import { type Html, html } from './html/template.js';
import { showPage } from './site.js';
import { activityLine, attachmentLinks, excerpt } from './views/common.js';
import { cursorIn, documentsAt, emptyMessageOf, PAGE_SIZE, paginationOf } from './views/paging.js';

// The pages of whoever is signed in.

const SECTIONS = { Resources: '/me', Inbox: '/me/inbox', Files: '/me/files', Settings: '/me/settings' };
const PAGE = z.object({ page: z.string().default(FIRST_PAGE) });
const ACCESS_OF: Readonly<Record<Scope, string>> = {
  read: 'Everything',
  readonly: 'Reading',
  git: 'Cloning and pushing',
};

const section =
  (title: keyof typeof SECTIONS, render: (context: PageContext, person: Addressed<PersonDocument>) => Html) =>
  async (context: PageContext): Promise<void> => {
    if (!context.bearer) throw needsSignIn();
    const main = await render(context, await context.client.me());
    await showPage(context, { title, main: html`${tabs('Yours', Object.entries(SECTIONS), title)}${main}` });
  };

export const showResources = section('Resources', async (context, person) => {
  const grants = await documentsAt(context, await bestGrants(context.client), PAGE_SIZE, cursorIn(context, 'roles'));
  const granted = await resourcesOf(context.client, grants.items);
  const entries = granted.items.map(
    ({ resource, role }) =>
      html`${context.link(resource, nameOf(resource))} ${badge(typeNameOf(resource))}
      ${badge(role)}${excerpt(resource.summary)}`,
  );
  return html`<p>
      You are ${context.link(person, `@${nameOf(person)}`)}${context.bearer?.isAdmin && ', an admin here'}.
      <a href="/forms/create">Create a repository</a>, or <a href="/forms/post">post a Note</a>.
    </p>
    <div id="roles">
      ${list(entries, emptyMessageOf({ ...grants, gap: granted.gap }, 'You have no role in anything yet.'))}
    </div>
    ${alert(granted.gap)}${paginationOf(context, 'roles', grants, 'roles')}`;
});

export const showInbox = section('Inbox', async (context, person) => {
  const page = asCollection(
    await context.client.read(withQuery(`${person.id}/inbox`, parseFields(PAGE, context.request.query))),
  );
  const invitations = await documentsAt(context, person.invitations, PAGE_SIZE, cursorIn(context, 'invitations'));
  const answers = (id: string | undefined): Html =>
    html`<div>${buttonOf(context, SOCIAL_FORMS.accept, { id })}${buttonOf(context, SOCIAL_FORMS.reject, { id })}</div>`;
  // A tracker's Accept of another's request says nothing that the request did not.
  const isNews = ({ type, to = [] }: ListedActivity): boolean => type !== 'Accept' || to.includes(person.id);
  const entries = documentsIn(page)
    .map(asActivity)
    .filter(isNews)
    .map((activity) => {
      const isAsking =
        activity.type === 'Join' ||
        activity.type === 'Assign' ||
        (activity.type === 'Add' && !itemIdIn(activity.target)) ||
        (activity.type === 'Follow' && person.manuallyApprovesFollowers);
      return html`${activityLine(context, activity)}${attachmentLinks(context, embeddedIn(activity.object) ?? {})}${isAsking && answers(activity.id)}`;
    });
  const next = URL.parse(idOf(page.next) ?? '')?.searchParams.get('page');
  return html`${
    (invitations.items.length > 0 || (invitations.previous ?? invitations.failure)) &&
    html`<h2 id="invitations">Invitations</h2>
      ${list(
        invitations.items.map((each) => html`${activityLine(context, asActivity(each))}${answers(each.id)}`),
        emptyMessageOf(invitations, ''),
      )}${paginationOf(context, 'invitations', invitations, 'invitations')}
      <h2>Everything</h2>`
  }
  ${list(entries, html`Nothing has come yet. <a href="/forms/follow">Follow something.</a>`)}${next && html`<p><a href="${withQuery('/me/inbox', { page: next })}">Older</a></p>`}`;
});

export const showFiles = section(
  'Files',
  (context) =>
    html` <p>
        A sealed file is kept as encrypted chunks, which outlive this server. On this page, the server does the
        encrypting, and so sees the file. <code>bellows seal</code> does it on your own machine.
      </p>
      <h2>Upload</h2>
      ${formOf(context, FILE_FORMS.upload)}
      <h2>Download</h2>
      ${formOf(context, FILE_FORMS.download)}`,
);

export const showSettings = section('Settings', async (context, person) => {
  const keys = whole(await documentsOf(context.client, person.sshKey ?? []));
  const keyColumns = {
    Name: ({ name }: ForgeFedDocument) => name,
    Added: ({ published }: ForgeFedDocument) => time(published),
    Action: ({ id }: ForgeFedDocument) => buttonOf(context, ACCOUNT_FORMS.removeKey, { id }),
  };
  return html`<h2>SSH keys</h2>
    ${records(keys, keyColumns, 'None yet. With one, you can push over SSH and be sent sealed messages.')}${formOf(context, ACCOUNT_FORMS.addKey)}
    <h2>Tokens</h2>
    ${records(
      await context.gateway.listTokens(context),
      {
        For: ({ client, expiresAt }) => client ?? (expiresAt ? 'A browser' : 'You'),
        Access: ({ scopes }) => scopes.map((scope) => ACCESS_OF[scope]).join(', '),
        Made: ({ createdAt }) => time(createdAt.toISOString()),
        Action: ({ id }) => buttonOf(context, ACCOUNT_FORMS.revokeToken, { id: String(id) }),
      },
      'None.',
    )}
    ${formOf(context, ACCOUNT_FORMS.issueToken)}
    <h2>This browser</h2>
    ${buttonOf(context, ACCOUNT_FORMS.signOut)}`;
});

import { Controller, Get, Query, Res, UseFilters } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { html } from 'hono/html';
import { z } from 'zod';
import { AccessTokens, Accounts, type Scope, Tenant } from '#accounts';
import { FIRST_PAGE, idOf, idsOf, isObject, type JsonObject, many, objectOf, typeOf } from '#activitystreams';
import { bestGrants, documentsOf, nameOf, resourcesOf, whole } from '#client';
import { itemIdIn, PAGE_SIZE } from '#federation';
import { parseFields } from '#platform';
import { Undocumented } from '../openapi/documented.js';
import { CurrentTenant } from '../requests/tenant.js';
import { ACCOUNT_FORMS } from './forms/account-forms.js';
import { FILE_FORMS } from './forms/file-forms.js';
import { buttonOf, formOf } from './forms/form.js';
import { SOCIAL_FORMS } from './forms/social-forms.js';
import { PageFilter } from './page.filter.js';
import type { Html } from './page.js';
import { alert, badge, list, records, tabs, time, withQuery } from './parts.js';
import { activityLine, attachmentsOf, excerpt } from './views/common.js';
import { documentsAt, emptinessOf, placeIn, stepsOf } from './views/paging.js';
import { Visit } from './visit.js';
import { needsSignIn, Visits } from './visits.js';

const SECTIONS = { Resources: '/me', Inbox: '/me/inbox', Files: '/me/files', Settings: '/me/settings' };
const PAGE = z.object({ page: z.string().default(FIRST_PAGE) });
const ACCESS_OF: Readonly<Record<Scope, string>> = {
  read: 'Everything',
  readonly: 'Reading',
  git: 'Cloning and pushing',
};

/** The pages of whoever is signed in. */
@Controller('me')
@UseFilters(PageFilter)
@Undocumented()
export class PersonalPagesController {
  constructor(
    private readonly visits: Visits,
    private readonly accounts: Accounts,
    private readonly tokens: AccessTokens,
  ) {}

  @Get()
  resources(@CurrentTenant() tenant: Tenant, @Res() reply: FastifyReply): Promise<void> {
    return this.show(tenant, reply, 'Resources', async (visit, person) => {
      const grants = await documentsAt(visit, await bestGrants(visit.client), PAGE_SIZE, placeIn(visit, 'roles'));
      const held = await resourcesOf(visit.client, grants.items);
      const entries = held.items.map(
        ({ resource, role }) =>
          html`${visit.link(resource, nameOf(resource))} ${badge(typeOf(resource))}
          ${badge(role)}${excerpt(resource.summary)}`,
      );
      return html`<p>
          You are ${visit.link(person, `@${nameOf(person)}`)}${visit.bearer?.isAdmin && ', an admin here'}.
          <a href="/forms/create">Create a repository</a>, or <a href="/forms/post">post a Note</a>.
        </p>
        <div id="roles">
          ${list(entries, emptinessOf({ ...grants, gap: held.gap }, 'You have no role in anything yet.'))}
        </div>
        ${alert(held.gap)}${stepsOf(visit, 'roles', grants, 'roles')}`;
    });
  }

  @Get('inbox')
  inbox(@CurrentTenant() tenant: Tenant, @Query() query: unknown, @Res() reply: FastifyReply): Promise<void> {
    return this.show(tenant, reply, 'Inbox', async (visit, person) => {
      const page = await visit.client.read(withQuery(idOf(person.inbox) ?? '', parseFields(PAGE, query)));
      const invitations = await documentsAt(visit, person.invitations, PAGE_SIZE, placeIn(visit, 'invitations'));
      const answers = (id: string | undefined): Html =>
        html`<div>${buttonOf(visit, SOCIAL_FORMS.accept, { id })}${buttonOf(visit, SOCIAL_FORMS.reject, { id })}</div>`;
      // A tracker's Accept of another's request says nothing that the request did not.
      const isNews = ({ type, to }: JsonObject): boolean => type !== 'Accept' || idsOf(to).includes(idOf(person) ?? '');
      const entries = many(page.orderedItems)
        .filter(isObject)
        .filter(isNews)
        .map((activity) => {
          const isAsking =
            ['Join', 'Assign'].includes(typeOf(activity) ?? '') ||
            (activity.type === 'Add' && !itemIdIn(idOf(activity.target))) ||
            (activity.type === 'Follow' && person.manuallyApprovesFollowers);
          return html`${activityLine(visit, activity)}${attachmentsOf(visit, objectOf(activity.object) ?? {})}${isAsking && answers(idOf(activity))}`;
        });
      const next = URL.parse(idOf(page.next) ?? '')?.searchParams.get('page');
      return html`${
        (invitations.items.length > 0 || (invitations.previous ?? invitations.failure)) &&
        html`<h2 id="invitations">Invitations</h2>
          ${list(
            invitations.items.map((each) => html`${activityLine(visit, each)}${answers(idOf(each))}`),
            emptinessOf(invitations, ''),
          )}${stepsOf(visit, 'invitations', invitations, 'invitations')}
          <h2>Everything</h2>`
      }
      ${list(entries, html`Nothing has come yet. <a href="/forms/follow">Follow something.</a>`)}${next && html`<p><a href="${withQuery('/me/inbox', { page: next })}">Older</a></p>`}`;
    });
  }

  @Get('files')
  files(@CurrentTenant() tenant: Tenant, @Res() reply: FastifyReply): Promise<void> {
    return this.show(
      tenant,
      reply,
      'Files',
      (visit) =>
        html` <p>
            A sealed file is kept as encrypted chunks, which outlive this server. On this page, the server does the
            encrypting, and so sees the file. <code>bellows seal</code> does it on your own machine.
          </p>
          <h2>Upload</h2>
          ${formOf(visit, FILE_FORMS.upload)}
          <h2>Download</h2>
          ${formOf(visit, FILE_FORMS.download)}`,
    );
  }

  @Get('settings')
  settings(@CurrentTenant() tenant: Tenant, @Res() reply: FastifyReply): Promise<void> {
    return this.show(tenant, reply, 'Settings', async (visit, person) => {
      const keys = whole(await documentsOf(visit.client, many(person.sshKey)));
      const account = await this.accounts.find(tenant, visit.bearer?.username ?? '');
      const keyColumns = {
        Name: ({ name }: JsonObject) => name,
        Added: ({ published }: JsonObject) => time(published),
        Action: (key: JsonObject) => buttonOf(visit, ACCOUNT_FORMS.removeKey, { id: idOf(key) }),
      };
      return html`<h2>SSH keys</h2>
        ${records(keys, keyColumns, 'None yet. With one, you can push over SSH and be sent sealed messages.')}${formOf(visit, ACCOUNT_FORMS.addKey)}
        <h2>Tokens</h2>
        ${records(
          account ? await this.tokens.listOf(account) : [],
          {
            For: ({ client, expiresAt }) => client ?? (expiresAt ? 'A browser' : 'You'),
            Access: ({ scopes }) => scopes.map((scope) => ACCESS_OF[scope]).join(', '),
            Made: ({ createdAt }) => time(createdAt.toISOString()),
            Action: ({ id }) => buttonOf(visit, ACCOUNT_FORMS.revokeToken, { id: String(id) }),
          },
          'None.',
        )}
        ${formOf(visit, ACCOUNT_FORMS.issueToken)}
        <h2>This browser</h2>
        ${buttonOf(visit, ACCOUNT_FORMS.signOut)}`;
    });
  }

  private async show(
    tenant: Tenant,
    reply: FastifyReply,
    title: keyof typeof SECTIONS,
    render: (visit: Visit, person: JsonObject) => Html,
  ): Promise<void> {
    const visit = await this.visits.open(tenant, reply);
    if (!visit.bearer) throw needsSignIn();
    await this.visits.show(visit, {
      title,
      main: html`${tabs('Yours', Object.entries(SECTIONS), title)}${await render(visit, await visit.client.me())}`,
    });
  }
}

import { Catch } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { type Problem, ProblemFilter } from '#platform';
import { page } from '../pages/page.js';

interface Consent {
  readonly title: string;
  readonly host: string;
  readonly permissions: readonly string[];
  readonly destination: string | undefined;
  readonly parameters: readonly (readonly [string, string])[];
  readonly username: string;
  readonly error: string | undefined;
}

/** The passphrase is asked for each time, so there is no session for another site's form to ride on. */
export const CONSENT_PAGE = page<Consent>(`
  <p>It asks to use your account on <strong><%= it.host %></strong>:</p>
  <ul><% for (const permission of it.permissions) { %><li><%= permission %></li><% } %></ul>
  <p>Anyone can register an application under any name, so go on only if you started this.
    <% if (it.destination) { %>You will be sent on to <strong><%= it.destination %></strong>.<% } %></p>
  <% if (it.error) { %><p role="alert"><%= it.error %></p><% } %>
  <form method="post" action="/oauth/authorize">
    <% for (const [name, value] of it.parameters) { %><input type="hidden" name="<%= name %>" value="<%= value %>"><% } %>
    <label>Username <input type="text" name="username" value="<%= it.username %>" autocomplete="username" autocapitalize="none" required></label>
    <label>Passphrase <input type="password" name="passphrase" autocomplete="current-password" required></label>
    <button type="submit" name="decision" value="allow">Sign in and allow</button>
    <button type="submit" name="decision" value="deny" formnovalidate>Deny</button>
  </form>`);

export const CODE_PAGE = page<{ title: string; client: string; code: string }>(`
  <p>Copy this code into <%= it.client %>. It works once, and soon expires.</p>
  <code id="code"><%= it.code %></code>`);

const ERROR_PAGE = page<{ title: string; detail: string }>(`<p role="alert"><%= it.detail %></p>`);

@Catch()
export class ErrorPageFilter extends ProblemFilter {
  protected override render({ status, message }: Problem, reply: FastifyReply): void {
    ERROR_PAGE(reply, { title: 'No access was given', detail: message }, status);
  }
}

import type { Problem } from '#platform';
import { alert } from './html/components.js';
import type { Page } from './html/page.js';
import { html } from './html/template.js';

interface Consent {
  readonly client: string;
  readonly host: string;
  readonly permissions: readonly string[];
  readonly destination: string | undefined;
  readonly parameters: readonly (readonly [string, string])[];
  readonly username: string;
  readonly error: string | undefined;
}

/** The passphrase is asked for each time, so there is no session for another site's form to ride on. */
export const consentPage = ({
  client,
  host,
  permissions,
  destination,
  parameters,
  username,
  error,
}: Consent): Page => ({
  title: `Allow ${client}?`,
  leadsAway: true,
  main: html`<p>It asks to use your account on <strong>${host}</strong>:</p>
    <ul>
      ${permissions.map((permission) => html`<li>${permission}</li>`)}
    </ul>
    <p>
      Anyone can register an application under any name, so go on only if you started this.
      ${destination && html`You will be sent on to <strong>${destination}</strong>.`}
    </p>
    ${alert(error)}
    <form method="post" action="/oauth/authorize" class="fields">
      ${parameters.map(([name, value]) => html`<input type="hidden" name="${name}" value="${value}" />`)}
      <label
        >Username
        <input type="text" name="username" value="${username}" autocomplete="username" autocapitalize="none" required
      /></label>
      <label>Passphrase <input type="password" name="passphrase" autocomplete="current-password" required /></label>
      <button type="submit" name="decision" value="allow">Sign in and allow</button>
      <button type="submit" name="decision" value="deny" formnovalidate>Deny</button>
    </form>`,
});

export const codePage = (client: string, code: string): Page => ({
  title: 'Authorization code',
  main: html`<p>Copy this code into ${client}. It works once, and soon expires.</p>
    <code class="copy" id="code">${code}</code>`,
});

export const refusalPage = ({ status, message }: Problem): Page => ({
  title: 'No access was given',
  status,
  main: alert(message),
});

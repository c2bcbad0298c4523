import { Unanswered } from '#client';
import { type Fields, letSenderFinish, notFound, Problem, readForm } from '#platform';
import { CONSOLE_FORMS } from './console/forms.js';
import { needsSignIn } from './context/gateway.js';
import type { PageContext } from './context/page-context.js';
import { ACCOUNT_FORMS } from './forms/account-forms.js';
import { FILE_FORMS, MAX_UPLOAD_BYTES } from './forms/file-forms.js';
import { addressOfForm, type Form, formOf, type Values } from './forms/form.js';
import { RESOURCE_FORMS } from './forms/resource-forms.js';
import { SOCIAL_FORMS } from './forms/social-forms.js';
import { TICKET_FORMS } from './forms/ticket-forms.js';
import { alert } from './html/components.js';
import { html } from './html/template.js';
import { asProblem, showPage } from './site.js';

const FORMS: readonly Form[] = [
  ACCOUNT_FORMS,
  SOCIAL_FORMS,
  RESOURCE_FORMS,
  TICKET_FORMS,
  FILE_FORMS,
  CONSOLE_FORMS,
].flatMap((forms) => Object.values<Form>(forms));

const MAX_FORM_BYTES = 1024 * 1024;

export function formAt(url: string): Form {
  const form = FORMS.find((each) => addressOfForm(each) === url.split('?')[0]);
  if (!form) throw notFound();
  return form;
}

export async function showForm(context: PageContext, form: Form): Promise<void> {
  if (!admits(context, form)) throw needsSignIn();
  await present(context, form, valuesIn(Object.entries(context.request.query as Fields)));
}

export async function submitForm(context: PageContext, form: Form): Promise<void> {
  const isAdmitted = admits(context, form);
  let values: Values = {};
  try {
    const sent = await readForm(
      context.request,
      MAX_FORM_BYTES + (form === FILE_FORMS.upload && isAdmitted ? MAX_UPLOAD_BYTES : 0),
    );
    const file = sent.get('file');
    values = valuesIn(sent);
    // The form comes back with its text, which can be sent once they have signed in.
    if (!isAdmitted)
      throw new Problem(403, 'signed-out', 'You are not signed in. Do that in another tab, and send this again.');
    context.requireOwnForm(values.csrf);
    const result = await form.submit({
      context,
      values,
      client: context.client,
      file: file instanceof File ? file : undefined,
    });
    if (result && 'main' in result) await showPage(context, result);
    else if (result) go(context, result.to, result.notice);
  } catch (error) {
    const problem = asProblem(error);
    if (error instanceof Unanswered)
      go(context, '/me/inbox', 'It was sent, and has no answer yet. That will come here.');
    else if (problem instanceof Problem) await present(context, form, values, problem);
    else throw error;
  }
}

const admits = ({ bearer, operator }: PageContext, { isFor }: Form): boolean =>
  isFor === 'anyone' || (isFor === 'person' ? bearer : operator) !== undefined;

async function present(context: PageContext, form: Form, values: Values, problem?: Problem): Promise<void> {
  letSenderFinish(context.reply.headers(problem?.headers ?? {}));
  const main = html`${alert(problem?.message)}${form.preface}${await formOf(context, form, values)}`;
  await showPage(context, { title: form.title, status: problem?.status, main });
}

function valuesIn(entries: Iterable<readonly [string, unknown]>): Values {
  return Object.fromEntries(
    [...entries].flatMap(([name, value]) =>
      typeof value === 'string' ? [[name, value.replaceAll('\0', '\uFFFD')]] : [],
    ),
  );
}

/** Only to this tenant, whatever a form said. */
function go(context: PageContext, address: string, notice: string | undefined): void {
  const url = URL.parse(address, context.tenant.origin);
  if (notice) context.cookies.set('notice', notice, 60);
  context.redirect(url?.origin === context.tenant.origin ? url.href : '/');
}

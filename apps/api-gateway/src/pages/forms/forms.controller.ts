import { Controller, Get, Post, Res, UseFilters } from '@nestjs/common';
import { ModuleRef } from '@nestjs/core';
import type { FastifyReply } from 'fastify';
import { html } from 'hono/html';
import { Tenant } from '#accounts';
import { Unanswered } from '#client';
import { type Fields, letSenderFinish, notFound, Problem, readForm } from '#platform';
import { CONSOLE_FORMS } from '../../console/console-forms.js';
import { Undocumented } from '../../openapi/documented.js';
import { CurrentTenant } from '../../requests/tenant.js';
import { asProblem, PageFilter } from '../page.filter.js';
import { alert } from '../parts.js';
import { Visit } from '../visit.js';
import { needsSignIn, Visits } from '../visits.js';
import { ACCOUNT_FORMS } from './account-forms.js';
import { FILE_FORMS, MAX_UPLOAD_BYTES } from './file-forms.js';
import { addressOfForm, type Form, formOf, type Values } from './form.js';
import { RESOURCE_FORMS } from './resource-forms.js';
import { SOCIAL_FORMS } from './social-forms.js';
import { TICKET_FORMS } from './ticket-forms.js';

const FORMS: readonly Form[] = [
  ACCOUNT_FORMS,
  SOCIAL_FORMS,
  RESOURCE_FORMS,
  TICKET_FORMS,
  FILE_FORMS,
  CONSOLE_FORMS,
].flatMap((forms) => Object.values<Form>(forms));

const MAX_FORM_BYTES = 1024 * 1024;

@Controller(['forms/:form', 'console/forms/:form'])
@UseFilters(PageFilter)
@Undocumented()
export class FormsController {
  constructor(
    private readonly visits: Visits,
    private readonly modules: ModuleRef,
  ) {}

  @Get()
  async show(@CurrentTenant() tenant: Tenant, @Res() reply: FastifyReply): Promise<void> {
    const [visit, form] = await this.open(tenant, reply);
    if (!this.admits(visit, form)) throw needsSignIn();
    await this.present(visit, form, valuesIn(Object.entries(visit.request.query as Fields)));
  }

  @Post()
  async submit(@CurrentTenant() tenant: Tenant, @Res() reply: FastifyReply): Promise<void> {
    const [visit, form] = await this.open(tenant, reply);
    const isAdmitted = this.admits(visit, form);
    let values: Values = {};
    try {
      const sent = await readForm(
        visit.request,
        MAX_FORM_BYTES + (form === FILE_FORMS.upload && isAdmitted ? MAX_UPLOAD_BYTES : 0),
      );
      const file = sent.get('file');
      values = valuesIn(sent);
      // The form comes back with its text, which can be sent once they have signed in.
      if (!isAdmitted)
        throw new Problem(403, 'signed-out', 'You are not signed in. Do that in another tab, and send this again.');
      visit.requireOwnForm(values.csrf);
      const sequel = await form.submit({
        visit,
        values,
        client: visit.client,
        file: file instanceof File ? file : undefined,
        operator: () => this.visits.requireOperator(visit),
        use: (type) => this.modules.get(type, { strict: false }),
      });
      if (sequel && 'main' in sequel) await this.visits.show(visit, sequel);
      else if (sequel) go(visit, sequel.to, sequel.notice);
    } catch (error) {
      const problem = asProblem(error);
      if (error instanceof Unanswered)
        go(visit, '/me/inbox', 'It was sent, and has no answer yet. That will come here.');
      else if (problem instanceof Problem) await this.present(visit, form, values, problem);
      else throw error;
    }
  }

  private async open(tenant: Tenant, reply: FastifyReply): Promise<[Visit, Form]> {
    const form = FORMS.find((each) => addressOfForm(each) === reply.request.url.split('?')[0]);
    if (!form) throw notFound();
    return [await this.visits.open(tenant, reply), form];
  }

  private admits(visit: Visit, { isFor }: Form): boolean {
    return isFor === 'anyone' || (isFor === 'person' ? visit.bearer : this.visits.operatorOf(visit)) !== undefined;
  }

  private async present(visit: Visit, form: Form, values: Values, problem?: Problem): Promise<void> {
    letSenderFinish(visit.reply.headers(problem?.headers ?? {}));
    const main = html`${alert(problem?.message)}${form.preface}${await formOf(visit, form, values)}`;
    await this.visits.show(visit, { title: form.title, status: problem?.status, main });
  }
}

function valuesIn(entries: Iterable<readonly [string, unknown]>): Values {
  return Object.fromEntries(
    [...entries].flatMap(([name, value]) =>
      typeof value === 'string' ? [[name, value.replaceAll('\0', '\uFFFD')]] : [],
    ),
  );
}

/** Only to this tenant, whatever a form said. */
function go(visit: Visit, address: string, notice: string | undefined): void {
  const url = URL.parse(address, visit.tenant.origin);
  if (notice) visit.cookies.set('notice', notice, 60);
  visit.redirect(url?.origin === visit.tenant.origin ? url.href : '/');
}

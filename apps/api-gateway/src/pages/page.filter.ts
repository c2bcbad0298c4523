import { STATUS_CODES } from 'node:http';
import { Catch } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { html } from 'hono/html';
import { Tenants } from '#accounts';
import { ClientError } from '#client';
import { Log, Problem, ProblemFilter } from '#platform';
import { SealedError } from '#sealed';
import { type Page, sendPage } from './page.js';
import { alert } from './parts.js';
import { signInFrom, Visits } from './visits.js';

/** The API's refusals of a page's own calls are the page's refusals. */
export const asProblem = (error: unknown): unknown => {
  if (error instanceof SealedError) return new Problem(422, 'unreadable', error.message);
  return error instanceof ClientError ? new Problem(error.status, 'refused', error.message) : error;
};

@Catch()
export class PageFilter extends ProblemFilter {
  constructor(
    log: Log,
    private readonly tenants: Tenants,
    private readonly visits: Visits,
  ) {
    super(log);
  }

  override answer(error: unknown, reply: FastifyReply): void {
    super.answer(asProblem(error), reply);
  }

  protected override render(problem: Problem, reply: FastifyReply): void {
    const page = {
      title: STATUS_CODES[problem.status] ?? 'Refused',
      status: problem.status,
      main: alert(problem.message),
    };
    this.renderInSite(page, reply).catch(() => sendPage(reply, page));
  }

  private async renderInSite(page: Page, reply: FastifyReply): Promise<void> {
    const tenant = await this.tenants.byHost(reply.request.host);
    if (!tenant) return sendPage(reply, page);
    const visit = await this.visits.open(tenant, reply);
    if (page.status === 401)
      return visit.redirect(reply.request.url.startsWith('/console') ? '/console/forms/operator' : signInFrom(visit));
    const advice =
      page.status === 404 && !visit.bearer
        ? html`If it is private, <a href="${signInFrom(visit)}">sign in</a>. Or `
        : 'You can ';
    await this.visits.show(visit, {
      ...page,
      main: html`${page.main}
        <p>${advice}<a href="/browse">see what is here</a>.</p>`,
    });
  }
}

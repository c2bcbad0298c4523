import { Catch } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { Tenants } from '#accounts';
import { asProblem, problemPage, sendPage, showProblem } from '#pages';
import { Log, type Problem, ProblemFilter } from '#platform';
import { BrowserSessions } from './browser-sessions.js';

@Catch()
export class PageFilter extends ProblemFilter {
  constructor(
    log: Log,
    private readonly tenants: Tenants,
    private readonly sessions: BrowserSessions,
  ) {
    super(log);
  }

  override answer(error: unknown, reply: FastifyReply): void {
    super.answer(asProblem(error), reply);
  }

  protected override render(problem: Problem, reply: FastifyReply): void {
    this.renderInSite(problem, reply).catch(() => sendPage(reply, problemPage(problem)));
  }

  private async renderInSite(problem: Problem, reply: FastifyReply): Promise<void> {
    const tenant = await this.tenants.byHost(reply.request.host);
    await (tenant
      ? showProblem(await this.sessions.open(tenant, reply), problem)
      : sendPage(reply, problemPage(problem)));
  }
}

import { Controller, Get, Param, Res, UseFilters } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { html } from 'hono/html';
import { z } from 'zod';
import { Tenant } from '#accounts';
import { integer, notFound, parseFields } from '#platform';
import { Undocumented } from '../openapi/documented.js';
import { PageFilter } from '../pages/page.filter.js';
import { tabs } from '../pages/parts.js';
import { Visits } from '../pages/visits.js';
import { CurrentTenant } from '../requests/tenant.js';
import { BULL_BOARD } from './bull-board.js';
import { CONSOLE_SECTIONS } from './sections.js';

const QUERY = z.object({ offset: integer(0, 1e9).default(0), id: z.string().trim().default('') });

@Controller(['console', 'console/:section'])
@UseFilters(PageFilter)
@Undocumented()
export class ConsoleController {
  constructor(private readonly visits: Visits) {}

  @Get()
  async show(
    @CurrentTenant() tenant: Tenant,
    @Param() { section: name = '' }: { section?: string },
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const visit = await this.visits.open(tenant, reply);
    const operator = this.visits.requireOperator(visit);
    const open = [...CONSOLE_SECTIONS].filter(([, each]) => operator.isOfWholeDeployment || !each.isOfWholeDeployment);
    const section = new Map(open).get(name);
    if (!section) throw notFound();
    const links = [
      ...open.map(([path, { title }]) => [title, `/console/${path}`] as const),
      ['Bull Board', operator.isOfWholeDeployment ? BULL_BOARD : undefined] as const,
    ];
    const main = await section.render({ visit, operator, query: parseFields(QUERY, reply.request.query) });
    await this.visits.show(visit, {
      title: section.title,
      main: html`${tabs('Console', links, section.title)}${main}`,
    });
  }
}

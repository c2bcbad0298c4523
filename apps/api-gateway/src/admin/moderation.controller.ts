import { Controller, Delete, Get, HttpCode, Param, Post, Query, Req, Res, UseGuards } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { z } from 'zod';
import { Tenant } from '#accounts';
import { originOf } from '#activitystreams';
import {
  parseTarget,
  type PeerRule,
  PeerRules,
  readServerList,
  type RuleKind,
  type ServerList,
  writeServerCsv,
} from '#federation';
import { type Report, Reports } from '#forgefed/social';
import { flag, parseFields, Problem, readBody, readFields } from '#platform';
import { Documented } from '../openapi/documented.js';
import { AdminGuard } from './admin.guard.js';
import { everywhere, InScope, type Listed, noSuch, SLICE, sliceOf } from './scope.js';

const MAX_LIST_BYTES = 8 * 1024 * 1024;

const targetField = z.string().transform((text, context) => {
  const target = parseTarget(text);
  if (!target.ok) context.addIssue(`cannot be used. ${target.reason.slice(0, -1)}`);
  return target.ok ? target.value : z.NEVER;
});

const TARGET = z.strictObject({ target: targetField });
const RULE = TARGET.extend({ comment: z.string().trim().default('') });
const EXPORT = z.strictObject({ format: z.enum(['csv', 'text'], 'must be csv or text').default('csv') });
const REPORTS = SLICE.extend({ resolved: flag.default(false) });

const kindOf = ({ routeOptions }: FastifyRequest): RuleKind =>
  routeOptions.url?.includes('/allows') ? 'allow' : 'block';

@Controller([...everywhere('blocks'), ...everywhere('allows')])
@UseGuards(AdminGuard)
export class PeerRulesController {
  constructor(private readonly rules: PeerRules) {}

  @Get()
  @Documented('List the rules')
  async list(@InScope() tenant: Tenant | undefined, @Req() request: FastifyRequest): Promise<Listed<PeerRule>> {
    return { items: await this.rules.list(tenant, kindOf(request)) };
  }

  @Post()
  @Documented('Add a rule for a domain, or block an actor', RULE)
  async add(@InScope() tenant: Tenant | undefined, @Req() request: FastifyRequest): Promise<PeerRule> {
    const rule = parseFields(RULE, await readFields(request));
    await this.addAll(tenant, request, [rule]);
    return rule;
  }

  @Delete()
  @HttpCode(204)
  @Documented('Remove a rule', TARGET)
  async remove(@InScope() tenant: Tenant | undefined, @Req() request: FastifyRequest): Promise<void> {
    if (!(await this.rules.remove(tenant, kindOf(request), parseFields(TARGET, request.query).target)))
      throw noSuch('rule');
  }

  @Post('import')
  @HttpCode(200)
  @Documented("Add the rules in the body: Mastodon's CSV, or a plain list")
  async import(
    @InScope() tenant: Tenant | undefined,
    @Req() request: FastifyRequest,
  ): Promise<{ added: number; existing: number } & Pick<ServerList, 'skipped'>> {
    if (request.headers['content-type']?.startsWith('multipart/'))
      throw new Problem(
        415,
        'wrong-media-type',
        'Send the file itself as the body, as "curl --data-binary @file" does.',
      );
    const list = readServerList(await readBody(request, MAX_LIST_BYTES));
    if (!list.ok) throw new Problem(400, 'malformed-list', list.reason);
    const { rules, skipped } = list.value;
    const added = await this.addAll(tenant, request, rules);
    return { added, existing: rules.length - added, skipped };
  }

  @Get('export')
  @Documented("The rules as Mastodon's CSV, or as a plain list", EXPORT)
  async export(
    @InScope() tenant: Tenant | undefined,
    @Req() request: FastifyRequest,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const [{ format }, rules] = [parseFields(EXPORT, request.query), await this.rules.list(tenant, kindOf(request))];
    const isCsv = format === 'csv' && kindOf(request) === 'block';
    await reply
      .type(`text/${isCsv ? 'csv' : 'plain'}; charset=utf-8`)
      .send(isCsv ? writeServerCsv(rules) : rules.map(({ target }) => `${target}\n`).join(''));
  }

  private addAll(tenant: Tenant | undefined, request: FastifyRequest, rules: readonly PeerRule[]): Promise<number> {
    const kind = kindOf(request);
    const actor = kind === 'allow' ? rules.find(({ target }) => originOf(target)) : undefined;
    if (actor) throw new Problem(400, 'invalid-field', `An allow-list holds domains, and ${actor.target} is an actor.`);
    return this.rules.add(tenant, kind, rules);
  }
}

@Controller(everywhere('reports'))
@UseGuards(AdminGuard)
export class ReportsController {
  constructor(private readonly reports: Reports) {}

  @Get()
  @Documented('The reports that people and other servers have sent', REPORTS)
  async list(@InScope() tenant: Tenant | undefined, @Query() query: unknown): Promise<Listed<Report>> {
    const { resolved, ...slice } = parseFields(REPORTS, query);
    return sliceOf(slice, (limit, offset) => this.reports.list(tenant, resolved, limit, offset));
  }

  @Post(':id/resolve')
  @HttpCode(204)
  @Documented('Mark a report as dealt with')
  async resolve(@InScope() tenant: Tenant | undefined, @Param('id') id: string): Promise<void> {
    if (!(await this.reports.resolve(tenant, id))) throw noSuch('report');
  }
}

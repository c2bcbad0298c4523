import { Controller, Get, HttpCode, Post, Query, Req, UseGuards } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { z } from 'zod';
import { Tenant } from '#accounts';
import { PeerRules, Peers } from '#federation';
import { type Backlog, LaneHealth, type PeerState } from '#forgefed/upkeep';
import { parseFields, readFields, tenantAddress } from '#platform';
import { Documented } from '../openapi/documented.js';
import { AdminGuard } from './admin.guard.js';
import { type AuditEntry, AuditLog } from './audit-log.js';
import { everywhere, InScope, type Listed, SLICE, sliceOf } from './scope.js';

const PEER = z.strictObject({ origin: tenantAddress.transform(({ origin }) => origin) });

@Controller(everywhere(''))
@UseGuards(AdminGuard)
export class AdminHealthController {
  constructor(
    private readonly health: LaneHealth,
    private readonly rules: PeerRules,
    private readonly peers: Peers,
    private readonly audit: AuditLog,
  ) {}

  @Get('queues')
  @Documented('What waits in each lane')
  async queues(@InScope() tenant: Tenant | undefined): Promise<Listed<Backlog> & { lastMinute: object }> {
    return { items: await this.health.lanes(tenant), lastMinute: await this.health.lastMinute(tenant) };
  }

  @Get('peers')
  @Documented('The peers that have deliveries waiting or have given trouble, and those that are paused', SLICE)
  async list(
    @InScope() tenant: Tenant | undefined,
    @Query() query: unknown,
  ): Promise<Listed<PeerState> & { paused: string[] }> {
    const peers = await sliceOf(parseFields(SLICE, query), (limit, offset) => this.health.peers(tenant, limit, offset));
    const paused = (await this.rules.list(tenant, 'pause')).map(({ target }) => target);
    return { ...peers, paused };
  }

  @Post('peers/pause')
  @HttpCode(200)
  @Documented('Hold deliveries to a peer', PEER)
  async pause(@InScope() tenant: Tenant | undefined, @Req() request: FastifyRequest): Promise<{ paused: string }> {
    const { origin } = parseFields(PEER, await readFields(request));
    await this.rules.add(tenant, 'pause', [{ target: origin, comment: '' }]);
    return { paused: origin };
  }

  @Post('peers/resume')
  @HttpCode(200)
  @Documented('End a pause, and try what waits for the peer now', PEER)
  async resume(@InScope() tenant: Tenant | undefined, @Req() request: FastifyRequest): Promise<{ resumed: string }> {
    const { origin } = parseFields(PEER, await readFields(request));
    await this.rules.remove(tenant, 'pause', origin);
    await this.peers.tryNow(tenant?.id, origin);
    return { resumed: origin };
  }

  @Get('audit')
  @Documented('The admin actions that were taken, newest first', SLICE)
  auditLog(@InScope() tenant: Tenant | undefined, @Query() query: unknown): Promise<Listed<AuditEntry>> {
    return sliceOf(parseFields(SLICE, query), (limit, offset) => this.audit.list(tenant, limit, offset));
  }
}

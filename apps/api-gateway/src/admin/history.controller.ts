import { Controller, Get, Query, UseGuards } from '@nestjs/common';
import { z } from 'zod';
import { Tenant } from '#accounts';
import { History, type HistoryEvent } from '#federation';
import { parseFields, Problem } from '#platform';
import { Documented } from '../openapi/documented.js';
import { AdminGuard } from './admin.guard.js';
import { everywhere, InScope } from './scope.js';

const LOOKUP = z.object({ id: z.string().trim() });

@Controller(everywhere('activities'))
@UseGuards(AdminGuard)
export class HistoryController {
  constructor(private readonly history: History) {}

  @Get()
  @Documented('What became of an activity', LOOKUP)
  async lookUp(
    @InScope() tenant: Tenant | undefined,
    @Query() query: unknown,
  ): Promise<{ id: string; events: HistoryEvent[] }> {
    const { id } = parseFields(LOOKUP, query);
    const events = await this.history.of(id, tenant?.id);
    if (events.length === 0)
      throw new Problem(404, 'not-found', 'No activity with this id was stored, or its history has been pruned.');
    return { id, events };
  }
}

import { Controller, Get, Query, UseGuards } from '@nestjs/common';
import { z } from 'zod';
import { History, type HistoryEvent } from '#federation';
import { parseFields, Problem } from '#platform';
import { AdminGuard } from './admin.guard.js';

const LOOKUP = z.object({ id: z.string().trim() });

@Controller('admin/v1/activities')
@UseGuards(AdminGuard)
export class HistoryController {
  constructor(private readonly history: History) {}

  @Get()
  async lookUp(@Query() query: unknown): Promise<{ id: string; events: HistoryEvent[] }> {
    const { id } = parseFields(LOOKUP, query);
    const events = await this.history.of(id);
    if (events.length === 0)
      throw new Problem(404, 'not-found', 'No activity with this id was stored, or its history has been pruned.');
    return { id, events };
  }
}

import { BullModule } from '@nestjs/bullmq';
import { Module } from '@nestjs/common';
import { ForgefedModule } from '#forgefed';
import { BullBoard, GATEWAY_QUEUES } from './bull-board.js';
import { ConsoleSessions } from './console-sessions.js';
import { Operators } from './operators.js';

/** Operators' sessions, and Bull Board. The console's own pages are among the others. */
@Module({
  imports: [ForgefedModule, BullModule.registerQueue(...GATEWAY_QUEUES.map((name) => ({ name })))],
  providers: [BullBoard, ConsoleSessions, Operators],
  exports: [Operators],
})
export class ConsoleModule {}

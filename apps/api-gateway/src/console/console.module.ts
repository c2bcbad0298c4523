import { BullModule } from '@nestjs/bullmq';
import { Module } from '@nestjs/common';
import { ResourcesModule } from '#forgefed/resources';
import { BullBoard, GATEWAY_QUEUES } from './bull-board.js';
import { ConsoleCookies } from './console-cookies.js';
import { Operators } from './operators.js';

/** Operators' sessions, and Bull Board. The console's own pages are among the others. */
@Module({
  imports: [ResourcesModule, BullModule.registerQueue(...GATEWAY_QUEUES.map((name) => ({ name })))],
  providers: [BullBoard, ConsoleCookies, Operators],
  exports: [Operators],
})
export class ConsoleModule {}

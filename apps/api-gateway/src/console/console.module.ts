import { Module } from '@nestjs/common';
import { ForgefedModule } from '#forgefed';
import { BullBoard } from './bull-board.js';
import { ConsoleSessions } from './console-sessions.js';
import { Operators } from './operators.js';

/** Operators' sessions, and Bull Board. The console's own pages are among the others. */
@Module({ imports: [ForgefedModule], providers: [BullBoard, ConsoleSessions, Operators], exports: [Operators] })
export class ConsoleModule {}

import { Module } from '@nestjs/common';
import { APP_GUARD } from '@nestjs/core';
import { SignaturesModule } from '#federation';
import { AccessModule } from '#forgefed/access';
import { Callers } from './callers.js';
import { OnionListener } from './onion-listener.js';
import { RateLimitGuard } from './rate-limit.guard.js';

/** What every area needs of a request: who makes it, whether they are within their limits, and whether it came through Tor. */
@Module({
  imports: [AccessModule, SignaturesModule],
  providers: [{ provide: APP_GUARD, useClass: RateLimitGuard }, Callers, OnionListener],
  exports: [Callers],
})
export class RequestsModule {}

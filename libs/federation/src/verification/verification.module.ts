import { Module } from '@nestjs/common';
import { FederationModule } from '../federation.module.js';
import { SignaturesModule } from '../signatures/signatures.module.js';
import { Authenticator } from './authenticator.js';
import { Authorship } from './authorship.js';
import { SharedInboxRouter } from './shared-inbox-router.js';
import { VerificationLane } from './verification.lane.js';

/** Authenticates what was posted, and routes it to local actors. */
@Module({
  imports: [FederationModule, SignaturesModule],
  providers: [Authenticator, Authorship, SharedInboxRouter, VerificationLane],
  exports: [VerificationLane],
})
export class VerificationModule {}

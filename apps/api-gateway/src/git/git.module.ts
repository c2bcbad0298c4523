import { Module } from '@nestjs/common';
import { ResourcesModule } from '#forgefed/resources';
import { DarcsController } from './darcs.controller.js';
import { ForgeWebhooksController } from './forge-webhooks.controller.js';
import { GitController } from './git.controller.js';
import { GitRelay } from './git-relay.js';
import { VcsCallers } from './vcs-callers.js';

/** Git and Darcs over HTTP, and other forges' webhooks. */
@Module({
  imports: [ResourcesModule],
  controllers: [DarcsController, ForgeWebhooksController, GitController],
  providers: [GitRelay, VcsCallers],
  exports: [GitRelay],
})
export class GitModule {}

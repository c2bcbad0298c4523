import { Module } from '@nestjs/common';
import { HostingModule, JobLane, RepositoryLane } from '#forgefed';
import type { Service } from '#platform';
import { ActivePushes } from './active-pushes.js';
import { HooksController } from './hooks.controller.js';
import { Presence } from './presence.js';
import { RepositoriesController } from './repositories.controller.js';

@Module({
  imports: [HostingModule],
  controllers: [HooksController, RepositoriesController],
  providers: [ActivePushes, Presence],
})
class GitHookModule {}

/** Owns the repository volume: serves git, and turns pushes into activities. */
export const gitHookService: Service = {
  module: GitHookModule,
  lanes: [RepositoryLane, JobLane],
  onListening: (app, address) => app.get(Presence).announce(address),
};

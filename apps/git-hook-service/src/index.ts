import { Module } from '@nestjs/common';
import { ActorPropertiesModule } from '#forgefed/resources';
import { HostingModule, Volume } from '#hosting';
import { Log, queuesOf, type Service } from '#platform';
import { ActivePushes } from './active-pushes.js';
import { HooksController } from './hooks.controller.js';
import { Presence } from './presence.js';
import { processorsOf } from './processors.js';
import { RepositoriesController } from './repositories.controller.js';
import { SessionsController } from './sessions.controller.js';

@Module({
  imports: [ActorPropertiesModule, HostingModule],
  controllers: [HooksController, RepositoriesController, SessionsController],
  providers: [ActivePushes, Presence],
})
class GitHookModule {}

/** Owns the repository volume: serves git, and turns pushes into activities. */
export const gitHookService: Service = {
  name: 'git-hook-service',
  module: GitHookModule,
  bySettings: ({ env }) => {
    const processors = processorsOf(env.BELLOWS_STORAGE_NAME);
    return { imports: [queuesOf(processors)], providers: processors };
  },
  onListening: async (app, address) => {
    await app.get(Presence).announce(address);
    // Not waited for: with many repositories it takes a while.
    void app
      .get(Volume)
      .tidyAll()
      .catch((error: unknown) => app.get(Log).warn('Hooks will be repaired as repositories are used', error));
  },
};

import { Global, Module } from '@nestjs/common';
import { ManagedObjects } from '#forgefed/engine';
import { RepositoriesModule } from '#forgefed/resources';
import { Items } from './items.js';
import { ManagedItems } from './managed-items.js';

/** Global, because the areas below the trackers ask for ManagedObjects. */
@Global()
@Module({
  imports: [RepositoriesModule],
  providers: [Items, { provide: ManagedObjects, useClass: ManagedItems }],
  exports: [Items, ManagedObjects],
})
export class ItemsModule {}

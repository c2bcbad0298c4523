import { Module } from '@nestjs/common';
import { ForgefedModule } from '../forgefed.module.js';
import { PushJournal } from './push-journal.js';
import { RepositoryLane } from './repository.lane.js';
import { Volume } from './volume.js';

const providers = [Volume, PushJournal, RepositoryLane];

/** Everything that touches the repository volume. Only the hook service imports it. */
@Module({ imports: [ForgefedModule], providers, exports: providers })
export class HostingModule {}

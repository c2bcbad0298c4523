import { Module } from '@nestjs/common';
import { ForgefedModule } from '../forgefed.module.js';
import { Announcer } from './announcer.js';
import { Copier, CopyJob, MirrorJob } from './copy.jobs.js';
import { DarcsHosting } from './darcs.js';
import { ForgeJob } from './forge.jobs.js';
import { GitWork } from './git-work.js';
import { JobLane } from './job.lane.js';
import { JobSlots } from './job-slots.js';
import { MergeJob } from './merge.job.js';
import { PushJournal } from './push-journal.js';
import { RepositoryLane } from './repository.lane.js';
import { Sources } from './sources.js';
import { DiscardJob, OpenJob, ReviseJob } from './version.jobs.js';
import { Versions } from './versions.js';
import { Volume } from './volume.js';

const providers = [
  [Volume, GitWork, JobSlots, PushJournal, RepositoryLane],
  [Announcer, Copier, DarcsHosting, ForgeJob, JobLane, Sources, Versions],
  [CopyJob, DiscardJob, MergeJob, MirrorJob, OpenJob, ReviseJob],
].flat();

/** Everything that touches the repository volume. Only the hook service imports it. */
@Module({ imports: [ForgefedModule], providers, exports: providers })
export class HostingModule {}

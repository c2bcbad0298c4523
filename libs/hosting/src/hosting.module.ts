import { Module } from '@nestjs/common';
import { TrackersModule } from '#forgefed/trackers';
import { Copier, CopyJob, MirrorJob } from './jobs/copy.jobs.js';
import { DarcsHosting } from './jobs/darcs.js';
import { ForgeJob } from './jobs/forge.jobs.js';
import { JobLane } from './jobs/job.lane.js';
import { JobSlots } from './jobs/job-slots.js';
import { MergeJob } from './jobs/merge.job.js';
import { Sources } from './jobs/sources.js';
import { DiscardJob, OpenJob, ReviseJob } from './jobs/version.jobs.js';
import { Versions } from './jobs/versions.js';
import { Announcer } from './pushes/announcer.js';
import { PushJournal } from './pushes/push-journal.js';
import { RepositoryLane } from './pushes/repository.lane.js';
import { GitWork } from './storage/git-work.js';
import { Volume } from './storage/volume.js';

const providers = [
  [Volume, GitWork, JobSlots, PushJournal, RepositoryLane],
  [Announcer, Copier, DarcsHosting, ForgeJob, JobLane, Sources, Versions],
  [CopyJob, DiscardJob, MergeJob, MirrorJob, OpenJob, ReviseJob],
].flat();

/** Everything that touches the repository volume. Only the hook service imports it. */
@Module({ imports: [TrackersModule], providers, exports: [TrackersModule, ...providers] })
export class HostingModule {}

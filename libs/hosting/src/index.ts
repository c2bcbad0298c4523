export * from './hosting.module.js';
export * from './jobs/darcs.js';
export * from './jobs/job.lane.js';
export * from './pushes/push-journal.js';
export * from './pushes/repository.lane.js';
export * from './storage/git-work.js';
export * from './storage/volume.js';

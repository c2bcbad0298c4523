import { Module } from '@nestjs/common';
import { FederationModule } from '#federation';
import { Branches } from './branches.js';
import { Repositories } from './repositories.js';
import { RepositoryJobs } from './repository-jobs.js';
import { StorageClient } from './storage-client.js';
import { Storages } from './storages.js';

const providers = [Branches, Repositories, RepositoryJobs, StorageClient, Storages];

/** Where repositories are stored, and the jobs that wait for their hook services. */
@Module({ imports: [FederationModule], providers, exports: [...providers] })
export class RepositoriesModule {}

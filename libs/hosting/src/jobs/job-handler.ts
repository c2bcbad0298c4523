import type { Tenant } from '#accounts';
import type { LocalActor } from '#federation';
import type { Outcome, ResourceRequest } from '#forgefed/engine';
import type { JobKind, QueuedJob } from '#forgefed/resources';
import type { Transaction } from '#store';
import type { Identity } from '#vcs';
import type { HostedRepository } from '../storage/volume.js';

/** A job with all that it refers to. */
export interface Job<Kind extends JobKind = JobKind> extends QueuedJob<Kind> {
  readonly tenant: Tenant;
  readonly actor: LocalActor;
  readonly request: ResourceRequest | undefined;
}

/** Records what a job did, under its actor's lock and in the transaction that takes the job off its lane. */
export type Conclusion = (transaction: Transaction, job: Job) => Promise<Outcome>;

export interface JobHandler<Kind extends JobKind = JobKind> {
  readonly kinds: readonly Kind[];
  /** Works git. It may be cut off and run again, and throws a VcsRefusal if the job cannot be done. */
  run(job: Job<Kind>, repository: HostedRepository): Promise<Conclusion>;
  /** Without this, the request gets a Reject. */
  fail?(transaction: Transaction, job: Job<Kind>, reason: string): Promise<Outcome>;
}

export function requestOf({ request, kind }: Job): ResourceRequest {
  if (!request) throw new Error(`A ${kind} job has no request.`);
  return request;
}

/** The server signs off what it makes. Whose work it is stays in the commits' authors. */
export const serverIdentity = ({ origin }: Tenant): Identity => ({
  name: 'Bellows',
  email: `noreply@${new URL(origin).hostname}`,
});

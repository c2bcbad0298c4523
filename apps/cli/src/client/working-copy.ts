import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { type Addressed, Client, ClientError, lookUp } from '#client';

export async function git(...args: string[]): Promise<string> {
  return (await promisify(execFile)('git', args)).stdout.trim();
}

export const REPOSITORY = {
  '-R, --repo <repository>': 'its name, id or clone address; by default, the remote "upstream" or "origin"',
};

/** The repository that is named, or else the first of these remotes that the working copy has. */
export async function repositoryIn(
  client: Client,
  named: string | undefined,
  remotes = ['upstream', 'origin'],
): Promise<Addressed> {
  if (named !== undefined) return lookUp(client, named, 'Repository', 'TicketTracker', 'PatchTracker');
  for (const remote of remotes) {
    const address = await git('remote', 'get-url', remote).catch(() => undefined);
    if (address) return lookUp(client, address, 'Repository');
  }
  throw new ClientError('Name the repository with --repo, or run this in a clone of it.');
}

/** The same, except that in a clone of a fork it is what was forked, where issues and merge requests usually go. */
export async function upstreamIn(client: Client, named: string | undefined): Promise<Addressed> {
  const repository = await repositoryIn(client, named);
  const hasChosen = named !== undefined || (await git('remote')).split('\n').includes('upstream');
  if (hasChosen || repository.type !== 'Repository' || !repository.origin) return repository;
  // What was copied from a plain git server has no upstream that takes tickets.
  return client.read(repository.origin).catch((error: unknown) => {
    if (error instanceof ClientError && error.status === 422) return repository;
    throw error;
  });
}

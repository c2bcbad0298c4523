import { Injectable } from '@nestjs/common';
import { idOf, idsOf, type Json, objectOf, originOf, repositoryIdIn, textOf, typeOf } from '#activitystreams';
import { failedForGood, type FetchContext, type Fetched } from '#federation';
import { Lookup } from '#forgefed/resources';
import { isBranchName } from '#vcs';
import type { BranchAddress } from '../items/item.js';

/** Reads how an activity names a branch: as a Branch, embedded or by id, or as a whole Repository. */
@Injectable()
export class BranchReader {
  constructor(private readonly lookup: Lookup) {}

  async read(
    fetchContext: FetchContext,
    given: Json | undefined,
    property: string,
    viewer: string,
  ): Promise<Fetched<{ address?: BranchAddress }>> {
    if (given === undefined || given === null) return { ok: true };
    let branch = objectOf(given);
    if (branch?.context === undefined || typeOf(branch) === 'Repository') {
      const [uri] = idsOf(given).map(repositoryIdIn);
      if (uri === undefined)
        return failedForGood(`"${property}" must be a Repository, or a Branch with "context" and "ref".`);
      const found = await this.lookup.find(fetchContext, uri, viewer);
      if (!found.ok) return found;
      if (typeOf(found.document) !== 'Branch')
        return { ok: true, address: { repository: idOf(found.document) ?? uri } };
      branch = found.document;
    }
    // One of the specification's own examples starts its ref with a slash.
    const name = (textOf(branch.ref) ?? textOf(branch.name) ?? '').trim().replace(/^\/?refs\/heads\//, '');
    const [repository, ref] = [idOf(branch.context), `refs/heads/${name}`];
    return repository !== undefined && originOf(repository) && isBranchName(ref) && !name.startsWith('refs/')
      ? { ok: true, address: { repository: repositoryIdIn(repository), ref } }
      : failedForGood(
          `"${property}" must have a repository as "context", and a branch such as refs/heads/main as "ref".`,
        );
  }
}

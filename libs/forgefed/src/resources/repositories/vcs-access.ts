import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import type { LocalActor } from '#federation';
import { Access } from '#forgefed/access';
import { notFound, Problem, unavailable } from '#platform';
import { isAttached } from './repositories.js';

/** Who may clone and who may push, over HTTP and SSH alike. */
@Injectable()
export class VcsAccess {
  constructor(private readonly access: Access) {}

  async isOpen(tenant: Tenant, repository: LocalActor | undefined): Promise<boolean> {
    return (
      repository !== undefined &&
      !isAttached(repository) &&
      !(await this.access.check(tenant, repository, undefined, 'visit'))
    );
  }

  /** Throws a Problem unless it is allowed. */
  async require(
    tenant: Tenant,
    repository: LocalActor,
    person: string | undefined,
    isPush: boolean,
    cited?: string,
  ): Promise<void> {
    const denial = await this.access.check(tenant, repository, person, isPush ? 'write' : 'visit', cited);
    if (denial && !denial.isFinal) throw unavailable('A server in the chain of Grants');
    if (denial && (!isPush || (await this.access.check(tenant, repository, person, 'visit', cited)))) throw notFound();
    if (isAttached(repository))
      throw new Problem(403, 'attached', 'This repository is on another forge. Use its "cloneUri".');
    if (denial) throw new Problem(403, 'not-allowed', denial.reason);
    if (isPush && repository.profile.isArchived === true)
      throw new Problem(403, 'archived', 'This repository is archived, and takes no pushes.');
    if (isPush && repository.relations.mirrors)
      throw new Problem(403, 'mirror', 'This repository is a mirror. Push to its upstream.');
  }
}

import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { type FetchFailure, Followers, FollowerScreen, LocalActors, TopicFollowers } from '#federation';
import { Database } from '#store';
import { Access } from './access.js';

/**
 * A team can drop a member without the resource hearing of it. So what a private resource sends its followers is checked
 * against each one's Grant as it is delivered, and one that has lost access stops being a follower.
 */
@Injectable()
export class GrantScreen extends FollowerScreen {
  constructor(
    private readonly database: Database,
    private readonly actors: LocalActors,
    private readonly followers: Followers,
    private readonly topics: TopicFollowers,
    private readonly access: Access,
  ) {
    super();
  }

  async check(tenant: Tenant, resourceId: number, follower: string): Promise<FetchFailure | undefined> {
    const resource = await this.actors.get(resourceId);
    const denial = await this.access.check(
      tenant,
      resource,
      follower,
      'visit',
      await this.followers.capabilityOf(resource, follower),
    );
    if (denial?.isFinal && !resource.deletedAt) {
      await this.followers.remove(this.database, resource, follower);
      await this.topics.removeFromAllOf(resource, follower);
    }
    return denial;
  }
}

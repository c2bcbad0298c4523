import { Injectable } from '@nestjs/common';
import { idOf, objectOf, omit, RESOURCE_TYPES } from '#activitystreams';
import { LocalActors } from '#federation';
import {
  addressedTo,
  invalidActivity,
  type OutboxHandler,
  type Plan,
  type Submission,
} from '../rules/outbox-handler.js';

/** A resource is made by a Factory, so its Create is a request to one. */
@Injectable()
export class CreateResourceOutboxHandler implements OutboxHandler {
  readonly route = { activities: ['Create'], objects: RESOURCE_TYPES };

  constructor(private readonly actors: LocalActors) {}

  async plan({ tenant, document }: Submission): Promise<Plan> {
    const factory = idOf(document.origin) ?? (await this.actors.inOffice(tenant, 'resident'))[0]?.uri;
    if (factory === undefined) throw invalidActivity('This server has no resident Factory. Name one as "origin".');
    const object = omit(objectOf(document.object) ?? {}, 'id', '@id');
    return { document: addressedTo({ ...document, object, origin: factory }, [factory]), resource: factory };
  }
}

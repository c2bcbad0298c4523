import { Injectable } from '@nestjs/common';
import { audienceOf, idOf } from '#activitystreams';
import { ROLE_CHOICES, roleOf } from '../access/roles.js';
import { Managers } from '../rules/managers.js';
import {
  addressedTo,
  invalidActivity,
  type OutboxHandler,
  type Plan,
  requiredId,
  type Submission,
} from '../rules/outbox-handler.js';

/** The property that names the resource or its collection, and the role that is meant if none is given. */
const SHAPES: Readonly<Record<string, readonly [property: string, defaultRole?: string]>> = {
  Invite: ['target', 'write'],
  Join: ['object', 'write'],
  Add: ['target', 'admin'],
  Remove: ['origin'],
  Leave: ['object'],
};

/** Addresses a request about collaborators or links to the resource, and to whoever it is about. */
@Injectable()
export class TieRequestOutboxHandler implements OutboxHandler {
  readonly route = { activities: Object.keys(SHAPES) };

  constructor(private readonly managers: Managers) {}

  async plan({ document, errand }: Submission): Promise<Plan> {
    const [property = 'object', defaultRole] = SHAPES[document.type] ?? [];
    const named =
      property === 'origin' && document.origin === undefined
        ? (idOf(document.target) ?? requiredId(document, property))
        : requiredId(document, property);
    const object = requiredId(document, 'object');
    const instrument = defaultRole && roleOf(document.instrument ?? defaultRole);
    if (defaultRole && !instrument) throw invalidActivity(`"instrument" ${ROLE_CHOICES}.`);
    const { manager } = await this.managers.requireOwner(errand, named, audienceOf(document).open);
    // One that is being removed may be gone or hidden by now.
    const other = property === 'target' ? (await this.managers.require(errand, object)).manager : object;
    const recipients = property === 'object' ? [manager] : [manager, other];
    return {
      document: addressedTo({ ...document, object, [property]: named, instrument }, recipients),
      resource: manager,
    };
  }
}

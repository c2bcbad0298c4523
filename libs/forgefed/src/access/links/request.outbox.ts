import { audienceOf, idOf } from '#activitystreams';
import {
  addressedTo,
  invalidActivity,
  type OutboxHandler,
  OutboxRoute,
  type Plan,
  requiredId,
  type Submission,
} from '#forgefed/engine';
import { Managers } from '../addressing/managers.js';
import { ROLE_CHOICES, roleOf } from '../roles.js';

/** The property that names the resource or its collection, and the role that is meant if none is given. */
const SHAPES: Readonly<Record<string, readonly [property: string, defaultRole?: string]>> = {
  Invite: ['target', 'write'],
  Join: ['object', 'write'],
  Add: ['target', 'admin'],
  Remove: ['origin'],
  Leave: ['object'],
};

/** Addresses a request about collaborators or links to the resource, and to whoever it is about. */
@OutboxRoute(
  { activity: ['Join', 'Leave'] },
  { activity: ['Invite', 'Add', 'Remove'], unless: [{ subject: 'item' }, { object: 'new' }] },
)
export class TieRequestOutboxHandler implements OutboxHandler {
  constructor(private readonly managers: Managers) {}

  async plan({ document, fetchContext }: Submission): Promise<Plan> {
    const [property = 'object', defaultRole] = SHAPES[document.type] ?? [];
    const named =
      property === 'origin' && document.origin === undefined
        ? (idOf(document.target) ?? requiredId(document, property))
        : requiredId(document, property);
    const object = requiredId(document, 'object');
    const instrument = defaultRole && roleOf(document.instrument ?? defaultRole);
    if (defaultRole && !instrument) throw invalidActivity(`"instrument" ${ROLE_CHOICES}.`);
    const { manager } = await this.managers.requireOwner(fetchContext, named, audienceOf(document).open);
    // One that is being removed may be gone or hidden by now.
    const other = property === 'target' ? (await this.managers.require(fetchContext, object)).manager : object;
    const recipients = property === 'object' ? [manager] : [manager, other];
    return {
      document: addressedTo({ ...document, object, [property]: named, instrument }, recipients),
      resource: manager,
    };
  }
}

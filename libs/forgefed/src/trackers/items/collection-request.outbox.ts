import { Injectable } from '@nestjs/common';
import { idOf, type JsonObject, objectOf, typeOf } from '#activitystreams';
import { itemIdIn } from '#federation';
import { Managers } from '../../access/lookup/managers.js';
import {
  addressedTo,
  type OutboxHandler,
  type Plan,
  requiredId,
  type Submission,
} from '../../engine/outbox/outbox-handler.js';

/** Where each of these names the ticket, enum or review that it is about. */
function subjectOf({ type, object, target, origin }: JsonObject): string | undefined {
  return type === 'Announce' ? idOf(objectOf(object)?.context) : idOf(type === 'Remove' ? (origin ?? target) : target);
}

/** Activities that are usually about links or sharing, when they are about an item: new patches, enum values, reviewers. */
@Injectable()
export class CollectionRequestOutboxHandler implements OutboxHandler {
  readonly route = {
    activities: ['Add', 'Remove', 'Invite', 'Announce'],
    when: ({ document }: Submission): boolean =>
      document.type === 'Announce'
        ? typeOf(objectOf(document.object)) === 'Review'
        : itemIdIn(subjectOf(document)) !== undefined ||
          (objectOf(document.object) !== undefined && idOf(document.object) === undefined),
  };

  constructor(private readonly managers: Managers) {}

  async plan({ author, document, fetchContext }: Submission): Promise<Plan> {
    const subject = subjectOf(document) ?? requiredId(document, 'target');
    const { manager } = await this.managers.require(fetchContext, itemIdIn(subject) ?? subject);
    const reviewers =
      document.type === 'Invite' ? [requiredId(document, 'object')].filter((uri) => uri !== author.uri) : [];
    const request = document.type === 'Announce' ? { ...document, target: manager } : document;
    return { document: addressedTo(request, [manager, ...reviewers]), resource: manager };
  }
}

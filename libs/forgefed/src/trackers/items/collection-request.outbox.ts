import { itemIdIn } from '#activitystreams';
import { Managers } from '#forgefed/access';
import {
  addressedTo,
  type OutboxHandler,
  OutboxRoute,
  type Plan,
  requiredId,
  subjectIn,
  type Submission,
} from '#forgefed/engine';

/** Activities that are usually about links or sharing, when they are about an item: new patches, enum values, reviewers. */
@OutboxRoute(
  { activity: ['Add', 'Remove', 'Invite'], subject: 'item' },
  { activity: ['Add', 'Remove', 'Invite'], object: 'new' },
  { activity: 'Announce', objectType: 'Review' },
)
export class CollectionRequestOutboxHandler implements OutboxHandler {
  constructor(private readonly managers: Managers) {}

  async plan({ author, document, fetchContext }: Submission): Promise<Plan> {
    const subject = subjectIn(document) ?? requiredId(document, 'target');
    const { manager } = await this.managers.require(fetchContext, itemIdIn(subject) ?? subject);
    const reviewers =
      document.type === 'Invite' ? [requiredId(document, 'object')].filter((uri) => uri !== author.uri) : [];
    const request = document.type === 'Announce' ? { ...document, target: manager } : document;
    return { document: addressedTo(request, [manager, ...reviewers]), resource: manager };
  }
}

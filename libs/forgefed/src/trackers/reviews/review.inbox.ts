import { idOf, objectOf } from '#activitystreams';
import {
  checkAccess,
  commandFor,
  type InboxHandler,
  InboxRoute,
  type Incoming,
  type Outcome,
  rejected,
  type Requirement,
} from '#forgefed/engine';
import type { Transaction } from '#store';
import { PATCH_SET, STALE } from '../items/item.js';
import { changing } from '../items/item-roles.js';
import { Items } from '../items/items.js';
import { ItemNews } from '../items/news.js';
import { Tickets } from '../tickets/tickets.js';
import { parseReview } from './review-form.js';
import { Reviews } from './reviews.js';

@InboxRoute({ activity: 'Offer', recipient: 'PatchTracker', objectType: 'Review', target: 'recipient' })
export class ReviewInboxHandler implements InboxHandler {
  readonly requires = ({ activity }: Incoming): Requirement =>
    changing(objectOf(activity.document.object)?.reviewIsBinding === true ? 'write' : 'report');

  constructor(
    private readonly items: Items,
    private readonly reviews: Reviews,
    private readonly tickets: Tickets,
    private readonly news: ItemNews,
  ) {}

  async apply(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const {
      item,
      activity: { actor, document },
    } = incoming;
    if (!item) return rejected(incoming, 'It names nothing that this resource manages.');
    const ticket = await this.items.mergeRequestOf(transaction, item);
    if (ticket.state !== 'open') return rejected(incoming, `That merge request is ${ticket.state}.`);
    const offered = parseReview(objectOf(document.object) ?? {}, actor);
    if (!offered.ok) return rejected(incoming, offered.reason);
    const latest = await this.items.live(transaction, ticket.properties.attachment.object, PATCH_SET);
    if ((offered.value.version ?? latest.uri) !== latest.uri || (item.type === PATCH_SET && item.uri !== latest.uri))
      return rejected(incoming, STALE);

    const isOwn = [ticket, latest].some(({ properties }) => properties.attributedTo === actor);
    if (isOwn && offered.value.isBinding)
      return rejected(incoming, 'A review of your own merge request, or of your own patches, cannot be binding.');
    const notWriter = await checkAccess(transaction, incoming, changing('write'));
    if (notWriter?.kind === 'waiting') return notWriter;

    const review = await this.reviews.submit(commandFor(transaction, incoming), ticket, {
      ...offered.value,
      reviewer: actor,
      isBinding: offered.value.isBinding ?? (!isOwn && !notWriter),
      capability: idOf(document.capability),
    });
    await this.tickets.subscribe(transaction, incoming, ticket);
    return this.news.accepted(transaction, incoming, ticket, { result: review.uri });
  }
}

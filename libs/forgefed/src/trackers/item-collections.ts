import { Injectable } from '@nestjs/common';
import type { Json } from '#activitystreams';
import { equalIfGiven, type Listing, type LocalActor, TopicFollowers } from '#federation';
import { Lists } from '#forgefed/engine';
import { MANAGED_COLLECTIONS, RELEASE_LIST } from '#forgefed/resources';
import { Reactions } from '#forgefed/social';
import { sql, type Statement } from '#store';
import { CommentStore } from './comments/comment-store.js';
import type { DeletedItem, Item } from './items/item.js';
import { collectionsOfItem, itemDocument } from './items/item-documents.js';
import { Items, under } from './items/items.js';

const STATES = { all: ['open', 'closed', 'merged'], open: ['open'], closed: ['closed', 'merged'], merged: ['merged'] };
export type StateFilter = keyof typeof STATES;
export const STATE_FILTERS = Object.keys(STATES) as StateFilter[];

export interface ItemFilters {
  readonly state?: StateFilter | undefined;
  /** Of a ticket. */
  readonly number?: number | undefined;
  /** The id of a comment. */
  readonly item?: string | undefined;
}

const matching = ({ state = 'all', number }: ItemFilters): Statement =>
  sql`state = ANY(${STATES[state]}) AND ${equalIfGiven(sql`number`, number)}`;

/** The type of item that each collection holds. */
const CONTENTS: Readonly<Record<string, string>> = {
  tickets: 'Ticket',
  [RELEASE_LIST]: 'Release',
  roadmapMilestones: 'Milestone',
  workflowEnums: 'Enum',
  workflowFields: 'Field',
  enumValues: 'EnumValue',
  assignments: 'Relationship',
  dependencies: 'TicketDependency',
  individualApprovals: 'Approval',
  teamApprovals: 'TeamApproval',
  reviews: 'Review',
  reviewThreads: 'ReviewThread',
};

@Injectable()
export class ItemCollections {
  constructor(
    private readonly items: Items,
    private readonly lists: Lists,
    private readonly comments: CommentStore,
    private readonly followers: TopicFollowers,
    private readonly reactions: Reactions,
  ) {}

  /** A collection of the item, or else of the manager itself. Undefined if there is none by that name. */
  find(
    manager: LocalActor,
    item: Item | DeletedItem | undefined,
    name: string,
    filters: ItemFilters,
  ): Listing<Json> | undefined {
    if (item?.deletedAt) return undefined;
    const owner = item ?? manager;
    const names = item ? collectionsOfItem(item) : MANAGED_COLLECTIONS[manager.type];
    if (!names?.includes(name) || owner.deletedAt) return undefined;
    if (name === 'followers') return this.followers.of(owner.uri);
    if (name === 'likes') return this.reactions.of(owner.uri, 'Like');
    if (name === 'replies') return this.comments.of(manager, owner.uri, filters.item);
    const type = CONTENTS[name];
    if (type === undefined) return this.lists.of(manager, `${owner.uri}/${name}`);
    const condition = sql`${under(owner, type)} AND ${matching(filters)} AND (${item !== undefined} OR NOT is_confidential)`;
    return this.items.listing(condition, (each) => itemDocument(manager, each), ['Field', 'EnumValue'].includes(type));
  }

  /** For maintainers only. */
  confidential(tracker: LocalActor, filters: ItemFilters): Listing<Json> {
    return this.items.listing(sql`${under(tracker, 'Ticket')} AND ${matching(filters)} AND is_confidential`, (each) =>
      itemDocument(tracker, each),
    );
  }
}

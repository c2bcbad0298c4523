import {
  idOf,
  invalid,
  type Json,
  type JsonObject,
  objectOf,
  parseAll,
  type Parsed,
  parsed,
  typeOf,
} from '#activitystreams';
import type { LocalActor } from '#federation';
import { type InboxHandler, InboxRoute, type Incoming, type Outcome, rejected } from '#forgefed/engine';
import type { Transaction } from '#store';
import { wholeListIn } from '../items/embedded-lists.js';
import { parseItem } from '../items/forms.js';
import type { Item, ItemProperties } from '../items/item.js';
import { NEW_FIELD, PLANNING_FORMS } from '../items/item-forms.js';
import { changing } from '../items/item-roles.js';
import { Items } from '../items/items.js';
import { ItemNews } from '../items/news.js';

/** Of one workflow's fields or enums, and of one enum's values. */
const MAX_ARRANGED = 500;

@InboxRoute({ activity: 'Offer', recipient: 'Roadmap', objectType: 'Milestone', target: 'recipient' })
export class OfferMilestoneInboxHandler implements InboxHandler {
  readonly requires = changing('write');

  constructor(
    private readonly items: Items,
    private readonly news: ItemNews,
  ) {}

  async apply(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const properties = parseItem(PLANNING_FORMS.Milestone, objectOf(incoming.activity.document.object) ?? {});
    if (!properties.ok) return rejected(incoming, properties.reason);
    const milestone = await this.items.create(transaction, incoming.recipient, {
      type: 'Milestone',
      properties: properties.value,
    });
    return this.news.accepted(transaction, incoming, milestone, { result: milestone.uri });
  }
}

/** A new Enum with its values, a further value, or a new Field. A label is a Field of the type `fieldTypeClass`. */
@InboxRoute(
  { activity: 'Offer', recipient: 'Workflow', objectType: ['Enum', 'Field'], target: 'recipient' },
  { activity: 'Add', recipient: 'Workflow', item: 'Enum' },
)
export class ExtendWorkflowInboxHandler implements InboxHandler {
  readonly requires = changing('maintain');

  constructor(
    private readonly items: Items,
    private readonly news: ItemNews,
  ) {}

  async apply(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const { recipient, activity } = incoming;
    const given = objectOf(activity.document.object) ?? {};
    const parent = activity.type === 'Add' ? await this.items.live(transaction, incoming.item?.uri, 'Enum') : undefined;
    const type = parent ? 'EnumValue' : typeOf(given) === 'Enum' ? 'Enum' : 'Field';
    const properties =
      type === 'Field' ? await this.parseField(transaction, recipient, given) : parseItem(PLANNING_FORMS[type], given);
    if (!properties.ok) return rejected(incoming, properties.reason);
    const values = parseValues(type === 'Enum' ? given.enumValues : undefined);
    if (!values.ok) return rejected(incoming, values.reason);
    const siblings = await this.items.of(transaction, parent ?? recipient, type);
    if (siblings.length >= MAX_ARRANGED) return rejected(incoming, `There can be at most ${MAX_ARRANGED} of those.`);

    const item = await this.items.create(transaction, recipient, { type, parent, properties: properties.value });
    await this.items.arrange(transaction, [...siblings, item]);
    const created: Item[] = [];
    for (const value of values.value)
      created.push(
        await this.items.create(transaction, recipient, { type: 'EnumValue', parent: item, properties: value }),
      );
    await this.items.arrange(transaction, created);
    return this.news.accepted(transaction, incoming, item, { result: item.uri });
  }

  private async parseField(
    transaction: Transaction,
    workflow: LocalActor,
    given: JsonObject,
  ): Promise<Parsed<ItemProperties['Field']>> {
    const field = parseItem(NEW_FIELD, given);
    if (!field.ok || field.value.fieldType !== 'fieldTypeEnum') return field;
    const values = await this.items.find(workflow, idOf(given.instrument), transaction);
    return values?.type === 'Enum' && !values.deletedAt
      ? parsed({ ...field.value, instrument: values.uri })
      : invalid('"instrument" must be an Enum of this workflow.');
  }
}

function parseValues(collection: Json | undefined): Parsed<ItemProperties['EnumValue'][]> {
  const given = wholeListIn(collection, 'values');
  if (!given.ok) return given;
  if (given.value.length > MAX_ARRANGED) return invalid(`"enumValues" can list at most ${MAX_ARRANGED} values.`);
  return parseAll(given.value, (value) => parseItem(PLANNING_FORMS.EnumValue, objectOf(value) ?? {}));
}

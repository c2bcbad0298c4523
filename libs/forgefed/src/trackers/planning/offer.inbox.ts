import { Injectable } from '@nestjs/common';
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
import type { Transaction } from '#store';
import type { Role } from '../../access/roles.js';
import { type Incoming, type Outcome, rejected } from '../../engine/inbox/inbox-handler.js';
import { wholeListIn } from '../items/embedded-lists.js';
import { parseItem } from '../items/forms.js';
import { aboutItem, offering, RequestHandler } from '../items/item-handler.js';
import { type Item, under } from '../items/items.js';
import { acceptedOpenly } from '../items/news.js';
import { fieldTypeField, MAX_ARRANGED, PLANNING_FORMS } from './forms.js';

@Injectable()
export class OfferMilestoneInboxHandler extends RequestHandler {
  readonly route = { activities: ['Offer'], recipients: ['Roadmap'], when: offering('Milestone') };

  protected roleFor = (): Role => 'write';

  protected async grant(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const properties = parseItem(PLANNING_FORMS.Milestone, objectOf(incoming.activity.document.object) ?? {});
    if (!properties.ok) return rejected(incoming, properties.reason);
    const milestone = await this.items.create(transaction, incoming.recipient, {
      type: 'Milestone',
      properties: properties.value,
    });
    return acceptedOpenly(incoming, milestone, { result: milestone.uri });
  }
}

/** A new Enum with its values, a further value, or a new Field. A label is a Field of the type `fieldTypeClass`. */
@Injectable()
export class ExtendWorkflowInboxHandler extends RequestHandler {
  readonly route = {
    activities: ['Offer', 'Add'],
    recipients: ['Workflow'],
    when: (incoming: Incoming): boolean =>
      incoming.activity.type === 'Add'
        ? aboutItem('Enum')(incoming)
        : offering('Enum')(incoming) || offering('Field')(incoming),
  };

  protected roleFor = (): Role => 'maintain';

  protected async grant(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const { recipient, activity } = incoming;
    const given = objectOf(activity.document.object) ?? {};
    const parent =
      activity.type === 'Add' ? await this.items.find(recipient, incoming.item?.uri, transaction) : undefined;
    if (parent?.deletedAt) return rejected(incoming, 'That has been deleted.');
    const type = parent ? 'EnumValue' : typeOf(given) === 'Enum' ? 'Enum' : 'Field';
    const properties =
      type === 'Field' ? await this.parseField(transaction, recipient, given) : parseItem(PLANNING_FORMS[type], given);
    if (!properties.ok) return rejected(incoming, properties.reason);
    const values = parseValues(type === 'Enum' ? given.enumValues : undefined);
    if (!values.ok) return rejected(incoming, values.reason);
    const siblings = await this.items.where(transaction, under(parent ?? recipient, type));
    if (siblings.length >= MAX_ARRANGED) return rejected(incoming, `There can be at most ${MAX_ARRANGED} of those.`);

    const item = await this.items.create(transaction, recipient, { type, parent, properties: properties.value });
    await this.items.arrange(transaction, [...siblings, item]);
    const created: Item[] = [];
    for (const value of values.value)
      created.push(
        await this.items.create(transaction, recipient, { type: 'EnumValue', parent: item, properties: value }),
      );
    await this.items.arrange(transaction, created);
    return acceptedOpenly(incoming, item, { result: item.uri });
  }

  private async parseField(
    transaction: Transaction,
    workflow: LocalActor,
    given: JsonObject,
  ): Promise<Parsed<JsonObject>> {
    const field = parseItem({ schema: PLANNING_FORMS.Field.schema.extend({ fieldType: fieldTypeField }) }, given);
    if (!field.ok || field.value.fieldType !== 'fieldTypeEnum') return field;
    const values = await this.items.find(workflow, idOf(given.instrument), transaction);
    return values?.type === 'Enum' && !values.deletedAt
      ? parsed({ ...field.value, instrument: values.uri })
      : invalid('"instrument" must be an Enum of this workflow.');
  }
}

function parseValues(collection: Json | undefined): Parsed<JsonObject[]> {
  const given = wholeListIn(collection, 'values');
  if (!given.ok) return given;
  if (given.value.length > MAX_ARRANGED) return invalid(`"enumValues" can list at most ${MAX_ARRANGED} values.`);
  return parseAll(given.value, (value) => parseItem(PLANNING_FORMS.EnumValue, objectOf(value) ?? {}));
}

import { Injectable } from '@nestjs/common';
import {
  type Changes,
  idOf,
  invalid,
  type Json,
  type JsonObject,
  many,
  objectOf,
  type Parsed,
  parsed,
  textOf,
} from '#activitystreams';
import { failedForGood, type FetchContext, type Fetched, type LocalActor, type Outgoing } from '#federation';
import { Lookup, managerOf } from '#forgefed/resources';
import { printable } from '#platform';
import type { ItemProperties, Ticket } from '../items/item.js';
import { type FieldType, fieldTypeField } from '../items/item-forms.js';

/** What an Edit asks for, as its roadmap and workflow describe it. */
export interface TicketPlan {
  /** Null takes the ticket out of its milestone. */
  readonly milestone?: JsonObject | null | undefined;
  /** A value of null is taken off. */
  readonly values: readonly { readonly field: string; readonly workflow?: string | undefined; readonly value: Json }[];
}

const MAX_VALUES_PER_EDIT = 15;

const VALUES: Readonly<Record<FieldType, readonly [description: string, fits: (value: Json) => boolean]>> = {
  fieldTypeText: ['text of at most 1000 characters', (value) => typeof value === 'string' && value.length <= 1000],
  fieldTypeInteger: ['a whole number', Number.isSafeInteger],
  fieldTypeRational: ['a number', (value) => typeof value === 'number'],
  fieldTypeBoolean: ['true or false', (value) => typeof value === 'boolean'],
  fieldTypeClass: ['true, or null to take it off', (value) => value === true],
  fieldTypeEnum: ['the id of one of its values', (value) => typeof value === 'string'],
};

@Injectable()
export class TicketPlanning {
  constructor(private readonly lookup: Lookup) {}

  /** Fetches what an Edit refers to, and checks each value against its field. */
  async read(fetchContext: FetchContext, { ticketMilestone, customFields }: JsonObject): Promise<Fetched<TicketPlan>> {
    const milestone = ticketMilestone
      ? await this.lookup.typed(fetchContext, idOf(ticketMilestone), 'Milestone')
      : undefined;
    if (milestone && !milestone.ok) return milestone;
    if (many(customFields).length > MAX_VALUES_PER_EDIT)
      return failedForGood(`One Edit can set at most ${MAX_VALUES_PER_EDIT} fields.`);
    const values: TicketPlan['values'][number][] = [];
    for (const given of many(customFields)) {
      const value = await this.readValue(fetchContext, objectOf(given) ?? {});
      if (!value.ok) return value;
      values.push(value);
    }
    return { ok: true, milestone: ticketMilestone === null ? null : milestone?.document, values };
  }

  private async readValue(
    fetchContext: FetchContext,
    { context, fieldValue = true }: JsonObject,
  ): Promise<Fetched<TicketPlan['values'][number]>> {
    // A value can be taken off even if its field is gone.
    const uri = idOf(context);
    if (fieldValue === null && uri !== undefined) return { ok: true, field: uri, value: null };
    const found = await this.lookup.typed(fetchContext, uri, 'Field');
    if (!found.ok) return found;
    const field = found.document;
    const type = fieldTypeField.safeParse(field.fieldType).data;
    if (!type) return failedForGood('That field is of a type that Bellows does not know.');
    const [description, fits] = VALUES[type];
    const value = type === 'fieldTypeEnum' ? (idOf(fieldValue) ?? false) : fieldValue;
    const misfit = failedForGood(
      `The "fieldValue" of "${printable(textOf(field.name) ?? '', 200)}" must be ${description}.`,
    );
    if (!fits(value)) return misfit;
    const fitting = { ok: true, field: found.id, workflow: managerOf(field), value } as const;
    if (type !== 'fieldTypeEnum') return fitting;
    const option = await this.lookup.typed(fetchContext, idOf(value), 'EnumValue');
    if (!option.ok && !option.isFinal) return option;
    return option.ok && idOf(option.document.context) === idOf(field.instrument) ? fitting : misfit;
  }
}

/** `customFields` is merged into what the ticket has, not set. */
export function plannedChanges(
  { relations }: LocalActor,
  ticket: Ticket,
  { milestone, values }: TicketPlan,
): Parsed<Changes<ItemProperties['Ticket']>> {
  if (milestone && managerOf(milestone) !== (relations.trackerRoadmap ?? null))
    return invalid('"ticketMilestone" must be a milestone of the roadmap that this tracker is linked to.');
  if (values.some(({ workflow, value }) => value !== null && workflow !== (relations.trackerWorkflow ?? null)))
    return invalid('"customFields" must name fields of the workflow that this tracker is linked to.');
  const fields = new Map(ticket.properties.customFields?.map((each) => [each.context, each]));
  for (const { field, value } of values) {
    if (value === null) fields.delete(field);
    else fields.set(field, { type: 'FieldValue', context: field, fieldValue: value });
  }
  return parsed({
    customFields: fields.size > 0 ? [...fields.values()] : null,
    ...(milestone !== undefined && { ticketMilestone: idOf(milestone) ?? null }),
  });
}

/** Tells the roadmap that a ticket has left one milestone, or joined another. */
export function milestoneNews(tracker: LocalActor, ticket: Ticket, next: string | undefined): Outgoing[] {
  const [roadmap, earlier] = [tracker.relations.trackerRoadmap, ticket.properties.ticketMilestone];
  if (roadmap === undefined || earlier === next) return [];
  const about = { to: [roadmap], object: ticket.uri };
  return [
    ...(earlier ? [{ type: 'Remove', ...about, origin: earlier }] : []),
    ...(next ? [{ type: 'Add', ...about, target: next }] : []),
  ].map((document) => ({ from: tracker, document }));
}

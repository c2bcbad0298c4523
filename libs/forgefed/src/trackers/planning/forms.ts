import { z } from 'zod';
import { nameField } from '../../resources/actors/profile.js';
import { colourField, type Form, termField, timeField, titleField } from '../items/forms.js';

const FIELD_TYPES = [
  'fieldTypeText',
  'fieldTypeInteger',
  'fieldTypeRational',
  'fieldTypeBoolean',
  'fieldTypeClass',
  'fieldTypeEnum',
] as const;
export type FieldType = (typeof FIELD_TYPES)[number];
export const fieldTypeField = termField(FIELD_TYPES);

const named = z.object({ name: nameField, summary: titleField.optional() });

/** What can be said of each thing that a Roadmap or a Workflow manages, both when it is made and in an Edit. */
export const PLANNING_FORMS = {
  Milestone: {
    schema: z
      .object({ name: nameField, startTime: timeField.optional(), endTime: timeField.optional() })
      .refine(({ startTime, endTime }) => !startTime || !endTime || startTime <= endTime, {
        path: ['endTime'],
        error: 'must not be before "startTime"',
      }),
    hasText: true,
  },
  Enum: { schema: named.extend({ enumIsOrdered: z.boolean('must be true or false').default(false) }) },
  EnumValue: { schema: named.extend({ enumValueColor: colourField.optional() }) },
  Field: { schema: named.extend({ fieldColor: colourField.optional() }) },
} as const satisfies Record<string, Form>;

export type PlanningType = keyof typeof PLANNING_FORMS;
export const PLANNING_TYPES = Object.keys(PLANNING_FORMS) as PlanningType[];

/** Of one workflow's fields or enums, and of one enum's values. */
export const MAX_ARRANGED = 500;

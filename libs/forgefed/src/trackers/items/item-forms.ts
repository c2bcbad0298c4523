import { z } from 'zod';
import { nameField } from '#forgefed/resources';
import { colourField, type Form, MAX_TEXT_LENGTH, termField, timeField, titleField } from './forms.js';

// What a sender may say of each type of item. The items' types are inferred from these.

export const TICKET_FORM = { schema: z.object({ summary: titleField }), hasText: true } as const;

export const RELEASE_FORM = {
  schema: z.object({ summary: titleField.optional(), isPreRelease: z.boolean('must be true or false').default(false) }),
  hasText: true,
} as const;

const line = z.int('must be a line number').min(1, 'must be a line number').optional();

const side = termField(['diffSideOld', 'diffSideNew']).optional();

export const CODE_QUOTE_FORM = {
  schema: z
    .object({
      cqFile: z.string('must be the path of a file').min(1, 'must be the path of a file').max(4096),
      cqHunk: z.string('must be text').max(MAX_TEXT_LENGTH).optional(),
      cqLine: line,
      cqSide: side,
      cqStart: line,
      cqEnd: line,
      cqStartSide: side,
      cqEndSide: side,
    })
    .refine(({ cqStart, cqEnd }) => (cqStart === undefined) === (cqEnd === undefined), {
      path: ['cqEnd'],
      error: 'must come with "cqStart"',
    }),
};

export const REVIEW_FORM = {
  schema: z.object({
    verdict: termField(['approve', 'remark', 'revise']),
    reviewIsBinding: z.boolean('must be true or false').optional(),
  }),
};

export const NOTE_FORM = { schema: z.object({}), hasText: true } as const;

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

/** A field's type is set once. */
export const NEW_FIELD = { schema: PLANNING_FORMS.Field.schema.extend({ fieldType: fieldTypeField }) };

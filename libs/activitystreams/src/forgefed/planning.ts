import { z } from 'zod';
import { COMMIT } from './code.js';
import { collection } from './collections.js';
import { OBJECT, RESOLUTION } from './objects.js';
import { embedded, flag, id, term, text, time } from './properties.js';

/** Its `name` is the tag. */
export const RELEASE = OBJECT.extend({
  type: z.literal('Release'),
  origin: embedded(COMMIT, 'Commit'),
  isPreRelease: flag,
  /** Who made it on a forge whose people have no ids. */
  authorName: text,
});

export const MILESTONE = OBJECT.extend({
  type: z.literal('Milestone'),
  ...RESOLUTION,
  startTime: time,
  endTime: time,
  milestoneTickets: collection,
});

export const ENUM = OBJECT.extend({ type: z.literal('Enum'), enumIsOrdered: flag, enumValues: collection });

export const ENUM_VALUE = OBJECT.extend({ type: z.literal('EnumValue'), enumValueColor: text });

/** The `instrument` of a field of the type `fieldTypeEnum` is its Enum. */
export const FIELD = OBJECT.extend({ type: z.literal('Field'), fieldType: term, instrument: id, fieldColor: text });

import { z } from 'zod';
import { ACTIVITY_NAMES } from '../vocabulary.js';
import { OBJECT } from './objects.js';
import { id, ids, term } from './properties.js';

/** With its `object` as an id, which is how an activity inside another is read. */
export const SHALLOW_ACTIVITY = OBJECT.extend({
  type: z.enum(ACTIVITY_NAMES).exclude(['Grant']),
  actor: id,
  object: id,
  target: id,
  origin: id,
  result: id,
  /** The role of an Invite, a Join or an Add. */
  instrument: term,
  fulfills: id,
  to: ids,
});

/** It gives its `target` a role in its `context`. That role is its `object`. */
export const GRANT = SHALLOW_ACTIVITY.extend({ type: z.literal('Grant'), object: term });
export type GrantDocument = z.output<typeof GRANT>;

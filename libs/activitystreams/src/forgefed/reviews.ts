import { z } from 'zod';
import { collection } from './collections.js';
import { NOTE, OBJECT, RESOLUTION } from './objects.js';
import { embedded, flag, id, number, term, text } from './properties.js';

/** Its `object` is the version that it is about, and its `attachment` is a Note with what the reviewer wrote. */
export const REVIEW = OBJECT.extend({
  type: z.literal('Review'),
  verdict: term,
  reviewIsBinding: flag,
  object: id,
  reviewThreads: collection,
});
export type ReviewDocument = z.output<typeof REVIEW>;

const CODE_QUOTE = z.object({
  type: z.literal('CodeQuote'),
  cqFile: text,
  cqHunk: text,
  cqLine: number,
  cqSide: term,
  cqStart: number,
  cqEnd: number,
  cqStartSide: term,
  cqEndSide: term,
  cqOutdated: flag,
});
export type CodeQuote = z.output<typeof CODE_QUOTE>;

export const REVIEW_THREAD = OBJECT.extend({
  type: z.literal('ReviewThread'),
  ...RESOLUTION,
  target: embedded(CODE_QUOTE, 'CodeQuote'),
  /** Its first comment. */
  object: embedded(NOTE, 'Note'),
  replies: collection,
});
export type ReviewThreadDocument = z.output<typeof REVIEW_THREAD>;

/** Where one reviewer stands. Its `attachment` is their latest Review. */
export const APPROVAL = OBJECT.extend({
  type: z.literal('Approval'),
  approvalStatus: term,
  object: id,
  reviewIsBinding: flag,
  reviewIsRequested: flag,
  newReviewInProgress: flag,
});

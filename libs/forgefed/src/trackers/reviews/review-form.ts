import { z } from 'zod';
import {
  idOf,
  invalid,
  type Json,
  type JsonObject,
  many,
  objectOf,
  omit,
  parseAll,
  type Parsed,
  parsed,
  sameOrigin,
} from '#activitystreams';
import { wholeListIn } from '../items/embedded-lists.js';
import { type Form, MAX_TEXT_LENGTH, parseItem, termField } from '../items/forms.js';

const MAX_THREADS = 200;

const line = z.int('must be a line number').min(1, 'must be a line number').optional();
const side = termField(['diffSideOld', 'diffSideNew']).optional();

const CODE_QUOTE: Form = {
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

const REVIEW: Form = {
  schema: z.object({
    verdict: termField(['approve', 'remark', 'revise']),
    reviewIsBinding: z.boolean('must be true or false').optional(),
  }),
};

const NOTE: Form = { schema: z.object({}), hasText: true };

export interface OfferedReview {
  readonly verdict: string;
  readonly isBinding: boolean | undefined;
  readonly version: string | undefined;
  readonly summary: Json | undefined;
  readonly threads: readonly { readonly quote: JsonObject; readonly comment: Json | undefined }[];
}

export function parseReview(given: JsonObject, reviewer: string): Parsed<OfferedReview> {
  const review = parseItem(REVIEW, given);
  if (!review.ok) return review;
  const summary = parseComment(
    given.attachment ?? ((given.content ?? given.source) ? omit(given, 'id', '@id', 'href') : undefined),
    reviewer,
  );
  if (!summary.ok) return summary;
  const listed = wholeListIn(given.reviewThreads, 'threads');
  if (!listed.ok) return listed;
  if (listed.value.length > MAX_THREADS) return invalid(`A review can have at most ${MAX_THREADS} threads.`);
  const threads = parseAll(listed.value, (thread) => {
    const quote = parseItem(CODE_QUOTE, objectOf(objectOf(thread)?.target) ?? {});
    const comment = parseComment(objectOf(thread)?.object, reviewer);
    if (!quote.ok) return quote;
    return comment.ok
      ? parsed({ quote: { type: 'CodeQuote', ...quote.value, cqOutdated: false }, comment: comment.value })
      : comment;
  });
  if (!threads.ok) return threads;
  const { verdict, reviewIsBinding } = review.value as { verdict: string; reviewIsBinding?: boolean };
  return parsed({
    verdict,
    isBinding: reviewIsBinding,
    version: idOf(given.object),
    summary: summary.value,
    threads: threads.value,
  });
}

/** The id of a Note that the reviewer hosts or, to spare a client those steps, a Note without an id for the tracker to keep. */
function parseComment(given: Json | undefined, reviewer: string): Parsed<Json | undefined> {
  const [uri, note] = [idOf(given), objectOf(given)];
  if (uri !== undefined)
    return sameOrigin(uri, reviewer) ? parsed(uri) : invalid(`${uri} is not on the reviewer's server.`);
  if (!note)
    return many(given).length === 0 ? parsed(undefined) : invalid('A review comment must be a Note, or the id of one.');
  const text = parseItem(NOTE, note);
  return text.ok ? parsed({ type: 'Note', attributedTo: reviewer, ...text.value }) : text;
}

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
import { parseItem } from '../items/forms.js';
import type { QuotedCode, ReviewComment, Verdict } from '../items/item.js';
import { CODE_QUOTE_FORM, NOTE_FORM, REVIEW_FORM } from '../items/item-forms.js';

const MAX_THREADS = 200;

export interface OfferedReview {
  readonly verdict: Verdict;
  readonly isBinding: boolean | undefined;
  readonly version: string | undefined;
  readonly summary: ReviewComment | undefined;
  readonly threads: readonly { readonly quote: QuotedCode; readonly comment: ReviewComment | undefined }[];
}

export function parseReview(given: JsonObject, reviewer: string): Parsed<OfferedReview> {
  const review = parseItem(REVIEW_FORM, given);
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
    const quote = parseItem(CODE_QUOTE_FORM, objectOf(objectOf(thread)?.target) ?? {});
    const comment = parseComment(objectOf(thread)?.object, reviewer);
    if (!quote.ok) return quote;
    return comment.ok
      ? parsed({ quote: { type: 'CodeQuote', ...quote.value, cqOutdated: false } as const, comment: comment.value })
      : comment;
  });
  if (!threads.ok) return threads;
  const { verdict, reviewIsBinding } = review.value;
  return parsed({
    verdict,
    isBinding: reviewIsBinding,
    version: idOf(given.object),
    summary: summary.value,
    threads: threads.value,
  });
}

/** The id of a Note that the reviewer hosts or, to spare a client those steps, a Note without an id for the tracker to keep. */
function parseComment(given: Json | undefined, reviewer: string): Parsed<ReviewComment | undefined> {
  const [uri, note] = [idOf(given), objectOf(given)];
  if (uri !== undefined)
    return sameOrigin(uri, reviewer) ? parsed(uri) : invalid(`${uri} is not on the reviewer's server.`);
  if (!note)
    return many(given).length === 0 ? parsed(undefined) : invalid('A review comment must be a Note, or the id of one.');
  const text = parseItem(NOTE_FORM, note);
  return text.ok ? parsed({ type: 'Note', attributedTo: reviewer, ...text.value }) : text;
}

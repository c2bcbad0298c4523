import { z } from 'zod';
import { COLLECTION } from './collections.js';
import { OBJECT, writtenText } from './objects.js';
import { embedded, id, ids, text, time } from './properties.js';

// The `context` of a commit or a branch is its repository.

export const COMMIT = OBJECT.extend({
  type: z.literal('Commit'),
  hash: text,
  description: writtenText,
  created: time,
  committedBy: id,
  committed: time,
});
export type CommitDocument = z.output<typeof COMMIT>;

export const BRANCH = OBJECT.extend({ type: z.literal('Branch'), ref: text });
export type BranchDocument = z.output<typeof BRANCH>;

export const PATCH = OBJECT.extend({ type: z.literal('Patch'), hash: text });

/** One version of a merge request. It has no type of its own, so any OrderedCollection is read as one. */
export const PATCH_SET = COLLECTION.extend({
  type: z.literal('OrderedCollection'),
  /** The commit that it builds on. */
  target: embedded(COMMIT, 'Commit'),
  /** Of its last commit. */
  hash: text,
  ref: text,
  previousVersions: ids,
  currentVersion: id,
});

import { idOf, invalid, type Json, objectOf, type Parsed, parsed, textOf } from '#activitystreams';
import { branchNames, isHash } from '#vcs';
import { wholeListIn } from '../items/embedded-lists.js';
import type { BranchAddress, BranchReference } from '../items/item.js';

export const MAX_PATCHES = 250;
export const GIT_PATCH = 'application/x-git-patch';

/** Patches as someone sent them. */
export interface SentPatches {
  /** Oldest first. */
  readonly texts: readonly string[];
  readonly mediaType: string | undefined;
  /** The commit that they were made on, if the sender says. */
  readonly base: string | undefined;
}

export function describeBranch({ repository, ref }: BranchAddress): BranchReference {
  return ref === undefined ? repository : { type: 'Branch', context: repository, ...branchNames(Buffer.from(ref)) };
}

/** The patches in a collection, which lists them newest first. */
export function parsePatches(collection: Json | undefined, sender: string): Parsed<SentPatches> {
  const listed = wholeListIn(collection, 'patches');
  if (!listed.ok) return listed;
  const patches = listed.value.map(objectOf);
  const texts = patches.flatMap((patch) => textOf(patch?.content) ?? []).reverse();
  if (texts.length === 0 || texts.length < patches.length)
    return invalid('The patches must be embedded, each a Patch with its text as "content".');
  if (texts.length > MAX_PATCHES) return invalid(`A merge request can have at most ${MAX_PATCHES} patches.`);
  if (patches.some((patch) => (idOf(patch?.attributedTo) ?? sender) !== sender))
    return invalid('Each Patch must be attributed to its sender.');
  const [mediaType, ...others] = new Set(patches.flatMap((patch) => textOf(patch?.mediaType) ?? []));
  if (others.length > 0) return invalid('The patches must all have one "mediaType".');
  const base = textOf(objectOf(objectOf(collection)?.target)?.hash);
  return base === undefined || isHash(base)
    ? parsed({ texts, mediaType, base })
    : invalid('"target.hash" must be the full hash of a commit.');
}

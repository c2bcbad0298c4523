import { type BranchAddress, type Item, PATCH_SET, type SentPatches } from '#forgefed/trackers';

/** What a version of a merge request is to be made from. */
export interface Proposal {
  /** Undefined for Darcs, which has no branches. */
  readonly targetRef: string | undefined;
  readonly title: string;
  /** Whose access to the origin counts, and who is the author of a patch that names none. */
  readonly sender: string;
  readonly from: BranchAddress | SentPatches;
  readonly earlier?: Item<typeof PATCH_SET>;
}

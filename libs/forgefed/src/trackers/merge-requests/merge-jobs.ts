import type { BranchAddress, ItemProperties } from '../items/item.js';

export interface OpenDetails {
  readonly ticket: ItemProperties['Ticket'];
  readonly origin: BranchAddress | undefined;
  readonly targetRef: string | undefined;
}

declare module '#forgefed/resources' {
  interface JobDetails {
    open: OpenDetails;
    revise: Record<string, never>;
    merge: { readonly version: string; readonly expectedTip: string | undefined };
    discard: { readonly versions: readonly string[] };
  }
}

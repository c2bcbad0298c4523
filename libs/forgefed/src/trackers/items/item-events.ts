import type { DomainEvent } from '#forgefed/engine';

/** The id of the ticket or the release. */
export interface ItemDetails {
  readonly uri: string;
}

export interface CommentDetails {
  readonly uri: string;
  /** The ticket or review thread that it is on. */
  readonly topicUri: string;
}

export type TicketChange = 'opened' | 'edited' | 'closed' | 'reopened' | 'deleted';

declare module '#forgefed/engine' {
  interface EventDetails
    extends
      Record<`${'ticket' | 'merge_request'}.${TicketChange}`, ItemDetails>,
      Record<`release.${'published' | 'edited' | 'deleted'}`, ItemDetails>,
      Record<`comment.${'created' | 'edited' | 'deleted'}`, CommentDetails> {
    'merge_request.merged': ItemDetails;
    'merge_request.revised': ItemDetails & { readonly version: string };
    'merge_request.reviewed': ItemDetails & { readonly review: string };
  }
}

/** The ticket or release whose title, text or state an event has changed. */
export function changedItemOf(event: DomainEvent): string | undefined {
  const { type, details } = event;
  return 'uri' in details &&
    !type.startsWith('comment.') &&
    type !== 'merge_request.revised' &&
    type !== 'merge_request.reviewed'
    ? details.uri
    : undefined;
}

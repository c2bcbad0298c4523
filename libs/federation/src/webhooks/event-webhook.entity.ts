import { Column, Entity, PrimaryColumn } from 'typeorm';

export const EVENT_TYPES = [
  'ticket.opened',
  'ticket.edited',
  'ticket.closed',
  'ticket.reopened',
  'ticket.deleted',
  'merge_request.opened',
  'merge_request.edited',
  'merge_request.closed',
  'merge_request.reopened',
  'merge_request.deleted',
  'merge_request.revised',
  'merge_request.reviewed',
  'merge_request.merged',
  'comment.created',
  'comment.edited',
  'comment.deleted',
  'release.published',
  'release.edited',
  'release.deleted',
  'repository.pushed',
  'follow.created',
  'star.created',
] as const;

export type EventType = (typeof EVENT_TYPES)[number];

@Entity('event_webhooks')
export class EventWebhookRecord {
  @PrimaryColumn('uuid')
  id!: string;

  @Column('bigint')
  tenantId!: number;

  @Column('text')
  url!: string;

  @Column('text')
  origin!: string;

  /** Listed in full, so that a later release sends it no type that it does not know. */
  @Column('text', { array: true })
  events!: EventType[];

  @Column('timestamptz', { default: () => 'now()' })
  createdAt!: Date;
}

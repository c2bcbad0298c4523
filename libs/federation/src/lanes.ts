export const QUEUE = {
  /** Keyed by tenant and signing origin. */
  verification: 'verification',
  /** Keyed by local recipient. */
  inbox: 'inbox',
  /** Keyed by local sender. */
  outbox: 'outbox',
  /** Keyed by tenant and destination origin. */
  delivery: 'delivery',
} as const;

/** Another server, as one tenant sees it. Tenants share no state about their peers. */
export interface PeerAddress {
  readonly tenantId: number;
  readonly origin: string;
}

export const peerKey = ({ tenantId, origin }: PeerAddress): string => `${tenantId} ${origin}`;

export function parsePeerKey(key: string): PeerAddress {
  const [tenantId, origin = ''] = key.split(' ');
  return { tenantId: Number(tenantId), origin };
}

/** A batch stops growing at this size, so that large documents cannot exhaust a worker's memory. */
export const MAX_BATCH_BYTES = 2 * 1024 * 1024;

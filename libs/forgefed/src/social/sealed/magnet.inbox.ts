import {
  applied,
  type InboxHandler,
  InboxRoute,
  type Incoming,
  MAGNET,
  NONE,
  type Outcome,
  refused,
} from '#forgefed/engine';
import { parseMagnet } from '#sealed';
import type { Transaction } from '#store';

/** A magnet URI has no origin to speak for it, and needs none: it can only ever name the same content. */
@InboxRoute({ activity: ['Create', 'Announce', 'Delete'], object: ['other', NONE], objectType: MAGNET })
export class MagnetInboxHandler implements InboxHandler {
  apply(_transaction: Transaction, { activity }: Incoming): Promise<Outcome> {
    const magnet = parseMagnet(activity.objectId ?? '');
    return Promise.resolve(magnet.ok ? applied() : refused(magnet.reason));
  }
}

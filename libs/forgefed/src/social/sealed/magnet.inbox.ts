import { Injectable } from '@nestjs/common';
import { isMagnet, parseMagnet } from '#sealed';
import type { Transaction } from '#store';
import { applied, type InboxHandler, type Incoming, type Outcome, refused } from '../../engine/inbox/inbox-handler.js';

/** A magnet URI has no origin to speak for it, and needs none: it can only ever name the same content. */
@Injectable()
export class MagnetInboxHandler implements InboxHandler {
  readonly route = {
    activities: ['Create', 'Announce', 'Delete'],
    when: ({ activity }: Incoming): boolean => isMagnet(activity.objectId),
  };

  apply(_transaction: Transaction, { activity }: Incoming): Promise<Outcome> {
    const magnet = parseMagnet(activity.objectId ?? '');
    return Promise.resolve(magnet.ok ? applied() : refused(magnet.reason));
  }
}

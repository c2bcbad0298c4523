import { type JsonObject, objectOf, omit, textOf } from '#activitystreams';
import { followersOf } from '#federation';
import {
  addressedTo,
  hasAudience,
  invalidActivity,
  MAGNET,
  type OutboxHandler,
  OutboxRoute,
  type Plan,
  type Submission,
} from '#forgefed/engine';
import { printable } from '#platform';
import { formatMagnet, parseMagnet } from '#sealed';

const uriIn = ({ object }: JsonObject): string => textOf(objectOf(object)?.id ?? object) ?? '';

/** An activity whose object is sealed, and known by its magnet URI. */
@OutboxRoute({ activity: ['Create', 'Announce', 'Delete'], objectType: MAGNET })
export class MagnetOutboxHandler implements OutboxHandler {
  plan({ author, document }: Submission): Promise<Plan> {
    const magnet = parseMagnet(uriIn(document));
    if (!magnet.ok) throw invalidActivity(magnet.reason);
    const extra = Object.keys(omit(objectOf(document.object) ?? {}, 'id', 'type'))[0];
    if (extra !== undefined)
      throw invalidActivity(
        `The object is what the magnet URI holds, so "${printable(extra, 100)}" belongs in there, or on the activity.`,
      );
    const sealed = { ...document, object: formatMagnet(magnet.value) };
    // The URI holds the key, so a Delete must not go to anyone who was not sent it.
    return Promise.resolve({
      document: hasAudience(sealed) || document.type === 'Delete' ? sealed : addressedTo(sealed, [followersOf(author)]),
    });
  }
}

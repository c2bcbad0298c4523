import { EDITS, escapeHtml, idOf, objectOf, textOf, withoutUndefined } from '#activitystreams';
import {
  accepted,
  commandFor,
  type InboxHandler,
  InboxRoute,
  type Incoming,
  type Outcome,
  rejected,
} from '#forgefed/engine';
import type { Transaction } from '#store';
import { isBranchName, isHash } from '#vcs';
import { parseChanges, parseItem } from '../items/forms.js';
import { itemDocument } from '../items/item-documents.js';
import { RELEASE_FORM } from '../items/item-forms.js';
import { changing, managing } from '../items/item-roles.js';
import { Items } from '../items/items.js';
import { deletionOf, ItemNews } from '../items/news.js';
import { Releases } from './releases.js';

@InboxRoute({ activity: 'Offer', recipient: 'ReleaseTracker', objectType: 'Release', target: 'recipient' })
export class OfferReleaseInboxHandler implements InboxHandler {
  readonly requires = changing('write');

  constructor(
    private readonly releases: Releases,
    private readonly news: ItemNews,
  ) {}

  async apply(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const { recipient, activity } = incoming;
    const given = objectOf(activity.document.object) ?? {};
    const name = textOf(given.name)?.trim() ?? '';
    if (!isBranchName(`refs/heads/${name}`))
      return rejected(incoming, '"name" must be the name of a tag, such as v1.0.');
    const fields = parseItem(RELEASE_FORM, given);
    if (!fields.ok) return rejected(incoming, fields.reason);
    const [repository, commit] = [recipient.relations.tracksReleasesFor, objectOf(given.origin)];
    if (repository === undefined) return rejected(incoming, 'This tracker is not linked to a repository.');
    const hash = textOf(commit?.hash);
    if (given.origin && (!isHash(hash ?? '') || (idOf(commit?.context) ?? repository) !== repository))
      return rejected(incoming, `"origin" must be a Commit of ${repository}, with its full "hash".`);

    const standing = await this.releases.find(transaction, recipient, name);
    if (standing && standing.properties.followsTag !== true)
      return rejected(incoming, `That tag has a release already: ${standing.uri}`);
    const origin = hash ? ({ type: 'Commit', context: repository, hash } as const) : undefined;
    const properties = withoutUndefined({
      name,
      summary: escapeHtml(name),
      ...fields.value,
      origin,
      attributedTo: activity.actor,
    });
    // Pushing the tag first and writing its notes afterwards is the usual way.
    const command = commandFor(transaction, incoming);
    const release = await (standing
      ? this.releases.edit(command, standing, { source: null, ...properties, followsTag: null, authorName: null })
      : this.releases.publish(command, properties));
    return this.news.accepted(transaction, incoming, release, { result: release.uri });
  }
}

@InboxRoute({ activity: [...EDITS, 'Delete'], object: 'item', item: 'Release' })
export class ChangeReleaseInboxHandler implements InboxHandler {
  readonly requires = managing;

  constructor(
    private readonly items: Items,
    private readonly releases: Releases,
    private readonly news: ItemNews,
  ) {}

  async apply(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const { recipient, activity } = incoming;
    const command = commandFor(transaction, incoming);
    const release = await this.items.live(transaction, incoming.item?.uri, 'Release');
    if (activity.type === 'Delete') {
      await this.releases.remove(command, release);
      return accepted(incoming, {}, deletionOf(recipient, release));
    }
    const changes = parseChanges(
      RELEASE_FORM,
      itemDocument(recipient, release),
      objectOf(activity.document.object) ?? {},
    );
    if (!changes.ok) return rejected(incoming, changes.reason);
    await this.releases.edit(command, release, { ...changes.value, followsTag: null });
    return this.news.accepted(transaction, incoming, release);
  }
}

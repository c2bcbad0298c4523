import { Injectable } from '@nestjs/common';
import { escapeHtml, idOf, objectOf, textOf, withoutUndefined } from '#activitystreams';
import type { Transaction } from '#store';
import { isBranchName, isHash } from '#vcs';
import type { Role } from '../../access/roles.js';
import { accepted, type Incoming, type Outcome, rejected } from '../../engine/inbox/inbox-handler.js';
import { parseChanges, parseItem } from '../items/forms.js';
import { itemDocument } from '../items/item-documents.js';
import { EDITS, ItemHandler, offering, onItem, RequestHandler, roleToManage } from '../items/item-handler.js';
import type { Item } from '../items/items.js';
import { acceptedOpenly, deletionOf } from '../items/news.js';
import { RELEASE, Releases } from './releases.js';

@Injectable()
export class OfferReleaseInboxHandler extends RequestHandler {
  readonly route = { activities: ['Offer'], recipients: ['ReleaseTracker'], when: offering('Release') };

  constructor(private readonly releases: Releases) {
    super();
  }

  protected roleFor = (): Role => 'write';

  protected async grant(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const { recipient, activity } = incoming;
    const given = objectOf(activity.document.object) ?? {};
    const name = textOf(given.name)?.trim() ?? '';
    if (!isBranchName(`refs/heads/${name}`))
      return rejected(incoming, '"name" must be the name of a tag, such as v1.0.');
    const fields = parseItem(RELEASE, given);
    if (!fields.ok) return rejected(incoming, fields.reason);
    const [repository, commit] = [idOf(recipient.relations.tracksReleasesFor), objectOf(given.origin)];
    if (repository === undefined) return rejected(incoming, 'This tracker is not linked to a repository.');
    const hash = textOf(commit?.hash);
    if (given.origin && (!isHash(hash ?? '') || (idOf(commit?.context) ?? repository) !== repository))
      return rejected(incoming, `"origin" must be a Commit of ${repository}, with its full "hash".`);

    const standing = await this.releases.find(transaction, recipient, name);
    if (standing && standing.properties.followsTag !== true)
      return rejected(incoming, `That tag has a release already: ${standing.uri}`);
    const origin = hash && { type: 'Commit', context: repository, hash };
    const properties = withoutUndefined({
      name,
      summary: escapeHtml(name),
      ...fields.value,
      origin,
      attributedTo: activity.actor,
    });
    // Pushing the tag first and writing its notes afterwards is the usual way.
    const release = await (standing
      ? this.items.update(transaction, standing, { source: null, ...properties, followsTag: null, authorName: null })
      : this.items.create(transaction, recipient, { type: 'Release', key: name, properties }));
    return acceptedOpenly(incoming, release, { result: release.uri });
  }
}

@Injectable()
export class ChangeReleaseInboxHandler extends ItemHandler {
  readonly route = { activities: [...EDITS, 'Delete'], when: onItem('Release') };

  protected roleFor = roleToManage;

  protected async change(transaction: Transaction, incoming: Incoming, release: Item): Promise<Outcome> {
    const { recipient, activity } = incoming;
    if (activity.type === 'Delete') {
      await this.items.remove(transaction, release);
      return accepted(incoming, {}, deletionOf(recipient, release));
    }
    const changes = parseChanges(RELEASE, itemDocument(recipient, release), objectOf(activity.document.object) ?? {});
    if (!changes.ok) return rejected(incoming, changes.reason);
    await this.items.update(transaction, release, { ...changes.value, followsTag: null });
    return acceptedOpenly(incoming, release);
  }
}

import { Accounts } from '#accounts';
import { EDITS, type JsonObject, objectOf, omit, principalOf, unembed } from '#activitystreams';
import { ActorDocuments } from '#federation';
import { ADMINISTRATION, Delegation, HOSTED_RESOURCES } from '#forgefed/access';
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
import { INHERITED_SETTINGS, parseTrackerChoices, TRACKER_PROPERTIES } from '../actors/own-trackers.js';
import { ResourceEditor } from './resource-editor.js';
import { editableProperties, parseSettings, settingsOf, TENANT_SETTINGS } from './resource-settings.js';

/** Changes a resource's settings. */
@InboxRoute({ activity: EDITS, recipient: HOSTED_RESOURCES, object: 'recipient' })
export class EditResourceInboxHandler implements InboxHandler {
  readonly requires = ADMINISTRATION;

  constructor(
    private readonly accounts: Accounts,
    private readonly documents: ActorDocuments,

    private readonly delegation: Delegation,
    private readonly editor: ResourceEditor,
  ) {}

  async apply(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const { tenant, recipient, activity, uri: cause } = incoming;

    const current = settingsOf(recipient, recipient.type);
    const byIds = (document: JsonObject): JsonObject => unembed(document, () => true);
    const whole = byIds(await this.documents.describe(tenant, recipient, transaction));
    const given = omit(byIds(objectOf(activity.document.object) ?? {}), 'id', '@id', 'type', '@context');
    // A client may send back the whole document with its changes in it.
    const changed = Object.keys(given).filter(
      (property) => JSON.stringify(given[property]) !== JSON.stringify(whole[property] ?? null),
    );
    const editable = editableProperties(recipient.type).filter(
      (property) => !principalOf(recipient.uri) || !INHERITED_SETTINGS.includes(property),
    );
    const fixed = changed.find((property) => !editable.includes(property));
    if (fixed)
      return rejected(incoming, `"${fixed.slice(0, 100)}" cannot be edited. These can: ${editable.join(', ')}.`);
    if (
      changed.some((property) => TENANT_SETTINGS.includes(property)) &&
      !(await this.accounts.isAdmin(transaction, tenant, activity.actor))
    ) {
      return rejected(incoming, `Only an admin of ${tenant.host} can change ${TENANT_SETTINGS.join(' or ')}.`);
    }
    const trackers = parseTrackerChoices(
      omit(given, ...TRACKER_PROPERTIES.filter((property) => !changed.includes(property))),
    );
    if (!trackers.ok) return rejected(incoming, trackers.reason);
    const settings = parseSettings(recipient.type, {
      ...current,
      ...omit(given, 'origin', 'mirrors'),
      visibility: given.visibility ?? current.visibility,
    });
    if (!settings.ok) return rejected(incoming, settings.reason);
    const staysArchived = current.isArchived === true && settings.value.profile.isArchived === true;
    if (staysArchived && changed.some((property) => property !== 'visibility' && property !== 'isFederated'))
      return rejected(incoming, 'It is archived. Set "isArchived" to false first.');
    if (changed.length === 0) return accepted(incoming);

    const { edited, send } = await this.editor.save(commandFor(transaction, incoming), settings.value, trackers.value);
    const grants = changed.includes('roleFilter')
      ? await this.delegation.reconcile(transaction, tenant, edited, { cause })
      : [];
    return {
      ...accepted(incoming, {}, ...send, ...grants),
      recipient: edited,
    };
  }
}

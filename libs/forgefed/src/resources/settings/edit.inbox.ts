import { Injectable } from '@nestjs/common';
import { Accounts } from '#accounts';
import { type JsonObject, objectOf, omit, unembed } from '#activitystreams';
import { ActorDocuments, principalOf } from '#federation';
import type { Transaction } from '#store';
import type { Evidence } from '../../access/grants/chain-reader.js';
import { GuardedHandler } from '../../access/policy.js';
import { HOSTED_RESOURCES } from '../../access/tie-kinds.js';
import { Delegation } from '../../access/ties/delegation.js';
import { accepted, type Incoming, type Outcome, rejected } from '../../engine/inbox/inbox-handler.js';
import { EDITS } from '../../trackers/items/item-handler.js';
import { COMPANION_PROPERTIES, INHERITED_SETTINGS, parseTrackerChoices } from '../actors/own-trackers.js';
import { ResourceEditor } from './resource-editor.js';
import { editableProperties, parseSettings, settingsOf, TENANT_SETTINGS } from './resource-settings.js';

/** Changes a resource's settings. */
@Injectable()
export class EditResourceInboxHandler extends GuardedHandler {
  readonly route = {
    activities: EDITS,
    recipients: HOSTED_RESOURCES,
    about: 'recipient',
  } as const;

  constructor(
    private readonly accounts: Accounts,
    private readonly documents: ActorDocuments,

    private readonly delegation: Delegation,
    private readonly editor: ResourceEditor,
  ) {
    super();
  }

  async apply(transaction: Transaction, incoming: Incoming, evidence: Evidence | undefined): Promise<Outcome> {
    const { tenant, recipient, activity, uri: cause } = incoming;
    const forbidden = await this.access.forbids(transaction, incoming, 'admin', evidence);
    if (forbidden) return forbidden;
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
      omit(given, ...COMPANION_PROPERTIES.filter((property) => !changed.includes(property))),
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

    const { edited, send } = await this.editor.save(transaction, tenant, recipient, settings.value, trackers.value);
    const grants = changed.includes('roleFilter')
      ? await this.delegation.reconcile(transaction, tenant, edited, { cause })
      : [];
    return {
      ...accepted(incoming, {}, ...send, ...grants),
      recipient: edited,
    };
  }
}

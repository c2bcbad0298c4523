import { Injectable } from '@nestjs/common';
import { Accounts, Tenant } from '#accounts';
import { type JsonObject, objectOf, omit, unembed } from '#activitystreams';
import {
  Acquaintances,
  ActorDocuments,
  followersOf,
  type LocalActor,
  LocalActors,
  type Outgoing,
  principalOf,
} from '#federation';
import { sql, type Transaction } from '#store';
import type { Evidence } from '../access/chain-reader.js';
import { Delegation } from '../access/delegation.js';
import { GuardedHandler } from '../access/guarded-handler.js';
import { Ties } from '../access/ties.js';
import { forkedFrom } from '../forks/forks.inbox.js';
import { EDITS } from '../items/item-handler.js';
import { HOSTED_RESOURCES } from '../links/tie-kinds.js';
import { accepted, type Incoming, type Outcome, rejected } from '../rules/inbox-handler.js';
import { COMPANION_PROPERTIES, Companions, INHERITED_SETTINGS, parseTrackerChoices } from '../services/companions.js';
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
    private readonly actors: LocalActors,
    private readonly accounts: Accounts,
    private readonly documents: ActorDocuments,
    private readonly acquaintances: Acquaintances,
    private readonly ties: Ties,
    private readonly delegation: Delegation,
    private readonly companions: Companions,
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
    if (staysArchived && changed.some((property) => property !== 'visibility'))
      return rejected(incoming, 'It is archived. Set "isArchived" to false first.');
    if (changed.length === 0) return accepted(incoming);

    const edited = await this.companions.choose(
      transaction,
      tenant,
      await this.actors.update(transaction, recipient, settings.value),
      trackers.value,
    );
    const updates = [await this.announce(transaction, tenant, recipient, edited)];
    for (const [before, after] of await this.companions.follow(transaction, tenant, edited))
      if (before.visibility !== after.visibility) updates.push(await this.announce(transaction, tenant, before, after));
    const grants = changed.includes('roleFilter')
      ? await this.delegation.reconcile(transaction, tenant, edited, { cause })
      : [];
    return {
      ...accepted(incoming, {}, ...updates, ...grants),
      recipient: edited,
    };
  }

  /** When it turns private, followers and linked actors learn that and no more, so that they stop listing it. */
  private async announce(
    transaction: Transaction,
    tenant: Tenant,
    recipient: LocalActor,
    edited: LocalActor,
  ): Promise<Outgoing> {
    const update = (object: JsonObject, bcc?: string[]): Outgoing['document'] => ({
      type: 'Update',
      to: [followersOf(edited)],
      bcc,
      object: omit(object, '@context'),
    });
    const flips = (edited.visibility === 'private') !== (recipient.visibility === 'private');
    const linked = flips
      ? [
          ...(await this.ties.where(transaction, edited, sql`state = 'active'`)).map(({ otherUri }) => otherUri),
          ...forkedFrom(recipient),
          ...forkedFrom(edited),
        ]
      : undefined;
    if (!flips || edited.visibility !== 'private') {
      return {
        from: edited,
        document: update(await this.documents.describe(tenant, edited, transaction), linked),
        isPublic: true,
      };
    }
    await this.acquaintances.addFollowers(transaction, edited);
    return {
      from: edited,
      document: update(await this.documents.outline(tenant, edited, transaction), linked),
      isPublic: true,
      isHarmless: true,
    };
  }
}

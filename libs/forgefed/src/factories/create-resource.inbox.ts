import { Injectable } from '@nestjs/common';
import { z } from 'zod';
import { idOf, many, typeOf } from '#activitystreams';
import { LocalActors } from '#federation';
import type { Transaction } from '#store';
import { Grants } from '../access/grants.js';
import { nameField, parseProfile, summaryField } from '../people/profile.js';
import { Repositories } from '../repositories/repositories.js';
import { Storages } from '../repositories/storages.js';
import { accepted, type InboxHandler, type Incoming, type Outcome, rejected, waiting } from '../rules/inbox-handler.js';

/** Making a public, empty repository instead of what was asked for would do harm. */
const unsupported = z.undefined('is not supported').optional();

const REPOSITORY = z.object({
  name: nameField,
  summary: summaryField.nullish(),
  visibility: z.literal('public', 'must be "public"').optional(),
  origin: unsupported,
  mirrors: unsupported,
});

@Injectable()
export class CreateResourceInboxHandler implements InboxHandler {
  readonly route = { activities: ['Create'], recipients: ['Factory'] };

  constructor(
    private readonly actors: LocalActors,
    private readonly grants: Grants,
    private readonly repositories: Repositories,
    private readonly storages: Storages,
  ) {}

  async apply(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const { tenant, recipient: factory, activity } = incoming;
    const { actor, object = {}, document } = activity;
    if (idOf(document.origin) !== factory.uri) return rejected(incoming, '"origin" must be the Factory that is asked.');
    const objection = await this.grants.objection(transaction, factory, actor, 'write', idOf(document.capability));
    if (objection) return rejected(incoming, objection);
    const type = typeOf(object);
    const available = many(factory.profile.availableActorTypes).filter((name) => typeof name === 'string');
    if (type === undefined || !available.includes(type))
      return rejected(incoming, `This Factory creates only: ${available.join(', ')}.`);
    const profile = parseProfile(REPOSITORY, object);
    if (!profile.ok) return rejected(incoming, profile.reason);
    const storage = await this.storages.choose(transaction);
    if (storage === undefined)
      return waiting('No hook service has started yet, so there is nowhere to store a repository.');

    const { name, summary } = profile.value;
    const resource = await this.actors.create(transaction, tenant, {
      type,
      profile: { name, summary: summary ?? undefined },
    });
    await this.repositories.insert(transaction, resource, storage);
    return accepted(
      incoming,
      { result: resource.uri },
      await this.grants.issue(transaction, tenant, resource, actor, 'admin', activity.id),
    );
  }
}

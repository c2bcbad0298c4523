import { isDeepStrictEqual } from 'node:util';
import { Injectable } from '@nestjs/common';
import { z } from 'zod';
import { type JsonObject, omit, patched, PUBLIC } from '#activitystreams';
import { ActorDocuments, LocalActors } from '#federation';
import { invalidActivity, type Plan, StalePlan, type Submission } from '#forgefed/engine';
import { nameField, parseProfile, summaryField } from '../actors/profile.js';

const PERSON = z.object({
  name: nameField.optional(),
  summary: summaryField.optional(),
  manuallyApprovesFollowers: z.boolean('must be true or false').optional(),
});

/** A person's Update of their own actor. */
@Injectable()
export class ProfileEditor {
  constructor(
    private readonly actors: LocalActors,
    private readonly documents: ActorDocuments,
  ) {}

  async plan({ tenant, author, document }: Submission, changes: JsonObject): Promise<Plan> {
    const before = (await this.actors.byId(author.id))?.profile ?? {};
    const profile = parseProfile(PERSON, patched<JsonObject>(before, changes));
    if (!profile.ok) throw invalidActivity(profile.reason);
    const object = omit(await this.documents.describe(tenant, { ...author, profile: profile.value }), '@context');
    return {
      document: { ...document, to: [PUBLIC], object },
      apply: async (transaction) => {
        if (!isDeepStrictEqual((await this.actors.lock(transaction, author.id))?.profile, before))
          throw new StalePlan();
        await this.actors.update(transaction, author, { profile: profile.value });
      },
    };
  }
}

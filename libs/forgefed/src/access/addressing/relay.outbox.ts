import { Injectable } from '@nestjs/common';
import { idOf, objectOf, originOf, unembed } from '#activitystreams';
import {
  addressedTo,
  FallbackOutboxHandler,
  hasAudience,
  invalidActivity,
  ownAntecedent,
  type Plan,
  type Submission,
} from '#forgefed/engine';
import { Managers } from './managers.js';

/** For activities that change nothing on the author's side: it is for their recipients to act on them. */
@Injectable()
export class RelayOutboxHandler implements FallbackOutboxHandler {
  constructor(private readonly managers: Managers) {}

  async plan(submission: Submission): Promise<Plan> {
    const { tenant, document: posted, antecedent, fetchContext } = submission;
    if (posted.type === 'Create')
      throw invalidActivity(
        '"object" must be an embedded object of a type that can be created, such as Note or Repository.',
      );
    const document = unembed(posted, (id) => originOf(id) === tenant.origin);
    if (posted.type === 'Undo') return { document: addressedTo(document, ownAntecedent(submission).audience.open) };
    if (antecedent) return { document: addressedTo(document, [antecedent.actor]) };

    const subject =
      idOf(document.target) ??
      idOf(document.origin) ??
      idOf(document.object) ??
      idOf(objectOf(document.object)?.context);
    if (hasAudience(document)) return { document, resource: subject };
    if (subject === undefined) throw invalidActivity('The activity has no recipient. Name one in "to".');
    const { manager } = await this.managers.require(fetchContext, subject);
    return { document: addressedTo(document, [manager]), resource: manager };
  }
}

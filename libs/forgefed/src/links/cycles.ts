import { Injectable } from '@nestjs/common';
import { type Errand, failedForGood, type FetchFailure, type LocalActor } from '#federation';
import { Settings } from '#platform';
import { Collections } from './collections.js';
import { oppositeOf, TIE_RULES, type TieEnd } from './tie-kinds.js';

@Injectable()
export class Cycles {
  constructor(
    private readonly collections: Collections,
    private readonly settings: Settings,
  ) {}

  /** Walks up from the actor that would be above, looking for the one that would be below it. */
  async check(
    { tenant }: Errand,
    resource: LocalActor,
    end: Pick<TieEnd, 'kind' | 'side'>,
    other: string,
  ): Promise<FetchFailure | undefined> {
    const { above } = TIE_RULES[end.kind];
    if (!above) return undefined;
    const [upper, lower] = end.side === above ? [resource.uri, other] : [other, resource.uri];
    const upward = oppositeOf({ kind: end.kind, side: above });
    const errand: Errand = { tenant, reader: resource };
    const ancestors = new Set([upper]);
    for (const ancestor of ancestors) {
      if (ancestor === lower) return failedForGood('That link would make a cycle.');
      const found = await this.collections.members(errand, ancestor, upward);
      if ((errand.fetches ?? 0) > this.settings.env.BELLOWS_MAX_FETCHES)
        return failedForGood('The hierarchy is too large to check for a cycle.');
      if (!found.ok && !found.isFinal) return found;
      // What is private or gone cannot be followed. Grants are never passed round a cycle that hides there.
      for (const parent of found.ok ? found.members : []) ancestors.add(parent);
    }
    return undefined;
  }
}

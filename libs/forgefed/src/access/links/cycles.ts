import { Injectable } from '@nestjs/common';
import { failedForGood, type FetchContext, type Fetched, type FetchFailure, type LocalActor } from '#federation';
import type { Incoming } from '#forgefed/engine';
import { Settings } from '#platform';
import { Database, sql, type Transaction } from '#store';
import { oppositeOf, TIE_RULES, type TieEnd } from '../tie-kinds.js';
import { TieCollections } from '../ties/tie-collections.js';

type End = Pick<TieEnd, 'kind' | 'side'>;

const HIERARCHY_LOCK = 0x54_49_45_53;

@Injectable()
export class Cycles {
  constructor(
    private readonly database: Database,
    private readonly collections: TieCollections,
    private readonly settings: Settings,
  ) {}

  /** Across servers. What is private or gone cannot be followed; Grants are never passed round a cycle that hides there. */
  check({ tenant }: FetchContext, resource: LocalActor, end: End, other: string): Promise<FetchFailure | undefined> {
    const fetchContext: FetchContext = { tenant, reader: resource };
    return walk(resource, end, other, async (actor, upward) => {
      if (tenant.owns(actor))
        return { ok: true, members: await this.collections.localMembers(this.database, tenant, actor, upward) };
      const found = await this.collections.remoteMembers(fetchContext, actor, upward);
      if ((fetchContext.fetches ?? 0) > this.settings.env.BELLOWS_MAX_FETCHES)
        return failedForGood('The hierarchy is too large to check for a cycle.');
      return found.ok || !found.isFinal ? found : { ok: true, members: [] };
    });
  }

  /** Again, within the tenant and one link at a time, so that two which are agreed together cannot both pass. */
  async checkHere(
    transaction: Transaction,
    { tenant, recipient }: Incoming,
    end: End,
    other: string,
  ): Promise<FetchFailure | undefined> {
    if (!TIE_RULES[end.kind].above) return undefined;
    await transaction.run(sql`SELECT pg_advisory_xact_lock(${HIERARCHY_LOCK}, hashtext(${tenant.host}))`);
    return walk(recipient, end, other, async (actor, upward) => ({
      ok: true,
      members: await this.collections.localMembers(transaction, tenant, actor, upward),
    }));
  }
}

/** Up from the actor that would be above, looking for the one that would be below it. */
async function walk(
  resource: LocalActor,
  { kind, side }: End,
  other: string,
  parentsOf: (actor: string, upward: TieEnd) => Promise<Fetched<{ members: string[] }>>,
): Promise<FetchFailure | undefined> {
  const { above } = TIE_RULES[kind];
  if (!above) return undefined;
  const [upper, lower] = side === above ? [resource.uri, other] : [other, resource.uri];
  const ancestors = new Set([upper]);
  for (const ancestor of ancestors) {
    if (ancestor === lower) return failedForGood('That link would make a cycle.');
    const found = await parentsOf(ancestor, oppositeOf({ kind, side: above }));
    if (!found.ok) return found;
    for (const parent of found.members) ancestors.add(parent);
  }
  return undefined;
}

import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import type { Role } from '#activitystreams';
import type { LocalActor, Outgoing } from '#federation';
import { Settings } from '#platform';
import { sql, type Transaction } from '#store';
import { Grants, type NewGrant } from '../grants/grants.js';
import { type HeldGrant, HeldGrants } from '../grants/held-grants.js';
import { DELEGATE, lowest } from '../roles.js';
import { TIE_RULES } from '../tie-kinds.js';
import { type Tie, Ties } from './ties.js';

/** What changed. Left empty, everything is looked at. */
export interface Change {
  readonly tie?: Tie;
  /** Held Grants that came or went. */
  readonly parents?: readonly string[];
  /** The activity that caused it. */
  readonly cause?: string;
}

interface Wanted {
  readonly tie: Tie;
  readonly parent?: HeldGrant;
  readonly role: Role;
}

const keyOf = (tieId: number | null, parent: string | null | undefined, role: string): string =>
  `${tieId ?? ''} ${parent ?? ''} ${role}`;

/**
 * A resource's Grants follow from its ties and from the Grants that it holds. Issuing, passing on, attenuating, renewing
 * and cascading revocation are all this one comparison of what should stand with what does.
 */
@Injectable()
export class Delegation {
  constructor(
    private readonly ties: Ties,
    private readonly grants: Grants,
    private readonly held: HeldGrants,
    private readonly settings: Settings,
  ) {}

  async reconcile(transaction: Transaction, tenant: Tenant, resource: LocalActor, change: Change): Promise<Outgoing[]> {
    const { tie, parents, cause } = change;
    const wanted = new Map(
      (await this.wanted(transaction, resource, change)).map((grant) => [
        keyOf(grant.tie.id, grant.parent?.uri, grant.role),
        grant,
      ]),
    );
    const scope = tie ? sql`tie_id = ${tie.id}` : parents ? sql`parent_uri = ANY(${parents})` : sql`true`;
    const standing = await this.grants.live(transaction, resource, sql`${scope} AND role <> ${DELEGATE}`);
    const isWanted = ({ tieId, parentUri, role }: (typeof standing)[number]): boolean =>
      wanted.has(keyOf(tieId, parentUri, role));
    const send = await this.grants.revoke(
      transaction,
      resource,
      standing.filter((grant) => !isWanted(grant)),
      cause,
    );

    const kept = standing.filter(isWanted);
    const due = kept.filter(({ isDue }) => isDue);
    await this.grants.markRenewed(
      transaction,
      due.map(({ uri }) => uri),
    );
    const [keptKeys, dueKeys] = [kept, due].map(
      (grants) => new Set(grants.map(({ tieId, parentUri, role }) => keyOf(tieId, parentUri, role))),
    );
    for (const [key, grant] of wanted) {
      const isRenewal = dueKeys?.has(key) ?? false;
      if (isRenewal || !keptKeys?.has(key))
        send.push(await this.grants.issue(transaction, tenant, resource, this.describe(resource, grant, isRenewal)));
    }
    return send;
  }

  private async wanted(
    transaction: Transaction,
    resource: LocalActor,
    { tie: changed, parents }: Change,
  ): Promise<Wanted[]> {
    const ties = await this.ties.where(
      transaction,
      resource,
      sql`state = 'active' AND side = 'source' AND ${changed ? sql`id = ${changed.id}` : sql`true`}`,
    );
    const held = await this.held.live(transaction, resource, parents && sql`uri = ANY(${parents})`);
    return ties.flatMap((tie) => {
      const { grantsSelf, passesOn } = TIE_RULES[tie.kind];
      const passable =
        passesOn && tie.delegateGrantUri !== null ? held.filter((grant) => this.mayPass(grant, tie)) : [];
      const passed = passable.map((parent) => ({
        tie,
        parent,
        role: lowest(parent.role, tie.role, ...filterFor(resource, tie, parent)),
      }));
      return grantsSelf && !parents ? [{ tie, role: tie.role }, ...passed] : passed;
    });
  }

  /** Never back to where it has been, so that a cycle which slipped past its check carries nothing round. */
  private mayPass({ issuers, resourceUri }: HeldGrant, { otherUri }: Tie): boolean {
    return (
      issuers.length < this.settings.env.BELLOWS_MAX_GRANT_CHAIN &&
      otherUri !== resourceUri &&
      !issuers.includes(otherUri)
    );
  }

  private describe(issuer: LocalActor, { tie, parent, role }: Wanted, isRenewal: boolean): NewGrant {
    const lifetime = this.settings.env.BELLOWS_GRANT_LIFETIME;
    const ownEnd = new Date(Date.now() + lifetime);
    // One that ends with its parent is renewed by its parent's successor.
    const endsWithParent = parent?.endsAt && parent.endsAt <= ownEnd ? parent.endsAt : undefined;
    const passing =
      tie.kind === 'collaborator' ? {} : { contextType: parent ? (parent.resourceType ?? undefined) : issuer.type };
    return {
      holder: tie.otherUri,
      resource: parent?.resourceUri ?? issuer.uri,
      role,
      allows: TIE_RULES[tie.kind].allows,
      tieId: tie.id,
      parent: parent?.uri,
      endsAt: endsWithParent ?? ownEnd,
      renewAt: endsWithParent ? undefined : new Date(Date.now() + lifetime / 2),
      properties: {
        capability: tie.delegateGrantUri ?? undefined,
        fulfills: parent || isRenewal ? undefined : tie.requestUri,
        earlierIssuers: parent?.issuers,
        ...passing,
      },
    };
  }
}

/** A team can cap its members' roles by the type of resource. If the type is unknown, every cap applies. */
function filterFor({ profile }: LocalActor, { kind }: Tie, { resourceType }: HeldGrant): Role[] {
  const filter = kind === 'collaborator' ? profile.roleFilter : undefined;
  return Object.entries(filter ?? {}).flatMap(([type, role]) => (type === (resourceType ?? type) ? role : []));
}

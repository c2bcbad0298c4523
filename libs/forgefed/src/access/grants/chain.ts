// Verifying an invocation: https://forgefed.org/spec/#s2s-grant-flow
import {
  dateOf,
  grantorsOf,
  idOf,
  invalid,
  type JsonObject,
  many,
  type Parsed,
  parsed,
  type Role,
  sameOrigin,
  termOf,
  typeOf,
} from '#activitystreams';
import type { LocalActor } from '#federation';
import { covers, roleOf } from '../roles.js';

/** One Grant in a chain of delegation. */
export interface Link {
  readonly uri: string;
  readonly issuer: string;
  readonly resource: string;
  readonly holder: string;
  readonly role: Role;
  readonly allows: string | undefined;
  /** The Grant that this one passes on. */
  readonly parent: string | undefined;
  /** Where its issuer says whether it still stands. Missing for a local Grant, which the database answers for. */
  readonly liveness?: string | undefined;
  readonly startsAt?: Date | undefined;
  readonly endsAt: Date | undefined;
  /** Known for each holder but the last. */
  readonly holderType?: string | undefined;
}

export function parseGrant(document: JsonObject): Parsed<Link> {
  const [uri, issuer, resource, holder] = [document, document.actor, document.context, document.target].map(idOf);
  const role = roleOf(document.object);
  if (typeOf(document) !== 'Grant' || !uri || !issuer || !resource || !holder || !role || !sameOrigin(uri, issuer)) {
    return invalid(`${uri ?? 'It'} is not a Grant of a known role by an actor on its own server.`);
  }
  const [startsAt, endsAt] = [dateOf(document.startTime), dateOf(document.endTime)];
  if ((document.startTime && !startsAt) || (document.endTime && !endsAt))
    return invalid(`The time bounds of ${uri} cannot be read.`);
  const only = (property: string): JsonObject[string] =>
    many(document[property]).length === 1 ? document[property] : undefined;
  const parent = idOf(document.delegates);
  return parsed({
    uri,
    issuer,
    resource,
    holder,
    role,
    allows: termOf(only('allows')),
    parent,
    liveness: idOf(only('result')),
    startsAt,
    endsAt,
  });
}

export interface Invocation {
  readonly resource: string;
  readonly holder: string;
  readonly now: Date;
}

/** What is wrong with one link, given who must hold it. */
export function flawInLink(link: Link, { resource, holder, now }: Invocation): string | undefined {
  const { uri, issuer, parent, startsAt, endsAt } = link;
  if (link.resource !== resource) return `The Grant ${uri} is for another resource.`;
  if (link.holder !== holder) return `The Grant ${uri} was given to someone else.`;
  if (startsAt && now < startsAt) return `The Grant ${uri} is not valid yet.`;
  if (endsAt && now >= endsAt) return `The Grant ${uri} has expired.`;
  if (parent === undefined) return issuer === resource ? undefined : `The Grant ${uri} was not made by the resource.`;
  return issuer === resource ? `The Grant ${uri} leads back to the resource.` : undefined;
}

/** The role that a chain gives, or what is wrong with it. The chain starts at the Grant that is invoked. */
export function roleOfChain(chain: readonly Link[], invocation: Invocation): Parsed<Role> {
  const [leaf] = chain;
  if (!leaf || chain.at(-1)?.parent !== undefined) return invalid('The chain of Grants does not reach the resource.');
  for (const [index, link] of chain.entries()) {
    const child = chain[index - 1];
    const flaw =
      flawInLink(link, { ...invocation, holder: child?.issuer ?? invocation.holder }) ??
      (child && flawInDelegation(link, child));
    if (flaw) return invalid(flaw);
  }
  return leaf.allows === 'invoke'
    ? parsed(leaf.role)
    : invalid(`The Grant ${leaf.uri} may only be passed on, not used.`);
}

function flawInDelegation({ uri, role, allows, holderType }: Link, child: Link): string | undefined {
  if (!covers(role, child.role)) return `The Grant ${child.uri} gives more than its issuer was given.`;
  const mayConvey = allows === 'gatherAndConvey' && holderType === 'Project';
  const mayDistribute =
    allows === 'distribute' && holderType === 'Team' && (child.allows === 'distribute' || child.allows === 'invoke');
  return mayConvey || mayDistribute ? undefined : `The Grant ${uri} may not be passed on in that way.`;
}

/** The resource that a chain must start from: the one that is asked or, if the Grant is for that, the repository that it came with. */
export function grantorOf({ uri }: LocalActor, invoked: Link | undefined): string {
  return grantorsOf(uri).find((grantor) => grantor === invoked?.resource) ?? uri;
}

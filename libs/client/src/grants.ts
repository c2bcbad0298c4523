import {
  type CollectionReference,
  type ForgeFedDocument,
  hasType,
  type Reference,
  RESOURCE_TYPES,
  type Role,
  ROLES,
} from '#activitystreams';
import { Client } from './client.js';
import { withFilters } from './collections.js';
import { documentsOf, type List, listOf } from './lists.js';

export interface GrantedResource {
  readonly resource: ForgeFedDocument;
  readonly role: Role | undefined;
}

interface Wanted {
  readonly name?: string;
  /** Any of these, or any type if there are none. */
  readonly types?: readonly string[];
}

/** The person's Grants, one for each resource. The server leaves out those that it knows not to be wanted. */
export async function bestGrants(
  client: Client,
  { name, types = [] }: Wanted = {},
): Promise<CollectionReference | undefined> {
  const type = types.filter((each) => RESOURCE_TYPES.has(each)).join() || undefined;
  return withFilters((await client.me()).grants, { type, name, best: 'true' });
}

/** What these Grants are for, each with the best role that they give. */
export async function resourcesOf(client: Client, grants: readonly ForgeFedDocument[]): Promise<List<GrantedResource>> {
  const byResource = Map.groupBy(
    grants.filter((grant) => grant.type === 'Grant'),
    ({ context }) => context,
  );
  const { items, gap } = await documentsOf(
    client,
    [...byResource.keys()].filter((id) => id !== undefined),
  );
  const roleIn = ({ id }: ForgeFedDocument): Role | undefined =>
    ROLES.findLast((role) => byResource.get(id)?.some(({ object }) => object === role));
  return { items: items.map((resource) => ({ resource, role: roleIn(resource) })), gap };
}

/** The resources for which the person holds a Grant. Not all of them need have the name that is wanted. */
export async function grantedResources(
  client: Client,
  wanted: Wanted = {},
  most?: number,
): Promise<List<GrantedResource>> {
  const { types = [] } = wanted;
  const isPossible = types.length === 0 || types.some((type) => RESOURCE_TYPES.has(type));
  const grants = await listOf(client, isPossible ? await bestGrants(client, wanted) : undefined, most);
  const { items, gap } = await resourcesOf(client, grants.items);
  return {
    items: items.filter(({ resource }) => types.length === 0 || hasType(resource, types)),
    hasMore: grants.hasMore,
    gap: grants.gap ?? gap,
  };
}

/** Whether the person holds a Grant of this role, or a higher one, for that very resource. */
export async function holds(client: Client, role: Role, resource: string): Promise<boolean> {
  const enough: readonly (string | undefined)[] = ROLES.slice(ROLES.indexOf(role));
  const isEnough = (grant: Reference): boolean =>
    typeof grant !== 'string' && grant.type === 'Grant' && grant.context === resource && enough.includes(grant.object);
  return (await client.find(withFilters((await client.me()).grants, { resource, role }), isEnough)) !== undefined;
}

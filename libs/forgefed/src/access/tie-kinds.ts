import { CREATABLE_TYPES } from '#activitystreams';

/** What the holder of a Grant may do with it. */
export type Allows = 'invoke' | 'distribute' | 'gatherAndConvey';

export type Side = 'source' | 'destination';

export const TRACKERS = ['TicketTracker', 'PatchTracker'] as const;
export const ALL_TRACKERS = [...TRACKERS, 'ReleaseTracker'] as const;
export const HOSTED_RESOURCES = [...CREATABLE_TYPES, 'Factory'] as const;

/** Other servers may have kinds of component that Bellows does not host. */
const ANY_COMPONENT = ['Repository', ...ALL_TRACKERS, 'Roadmap', 'Workflow'];

interface End {
  readonly types: readonly string[];
  /** The property of the actor that lists the other ends. */
  readonly collection: string;
  readonly relationship: string;
}

export interface TieRule {
  readonly source: End;
  readonly destination: End;
  /** What the destination may do with the Grants that it is sent. */
  readonly allows: Allows;
  /** Whether the source grants access to itself. */
  readonly grantsSelf: boolean;
  /** Whether the source passes on the Grants that it holds. */
  readonly passesOn: boolean;
  /** For a hierarchy: the side that is above the other. */
  readonly above?: Side;
}

const end = (types: readonly string[], collection: string, relationship: string): End => ({
  types,
  collection,
  relationship,
});

export type TieKind = 'collaborator' | 'component' | 'subproject' | 'subteam' | 'team' | 'oversight';

/** Every way in which access flows from one actor to another. The links among them share one handshake. */
export const TIE_RULES: Readonly<Record<TieKind, TieRule>> = {
  collaborator: {
    source: end(HOSTED_RESOURCES, 'collaborators', 'hasCollaborator'),
    destination: end([], '', ''),
    allows: 'invoke',
    grantsSelf: true,
    passesOn: true,
  },
  component: {
    source: end(ANY_COMPONENT, 'context', 'componentOf'),
    destination: end(['Project'], 'components', 'hasComponent'),
    allows: 'gatherAndConvey',
    grantsSelf: true,
    passesOn: false,
  },
  subproject: {
    source: end(['Project'], 'context', 'hasParent'),
    destination: end(['Project'], 'subprojects', 'hasChild'),
    allows: 'gatherAndConvey',
    grantsSelf: true,
    passesOn: true,
    above: 'destination',
  },
  subteam: {
    source: end(['Team'], 'subteams', 'hasChild'),
    destination: end(['Team'], 'context', 'hasParent'),
    allows: 'distribute',
    grantsSelf: false,
    passesOn: true,
    above: 'source',
  },
  team: {
    source: end([...ANY_COMPONENT, 'Project', 'Factory'], 'teams', 'hasRecursiveCollaborator'),
    destination: end(['Team'], 'teamResources', 'hasAsset'),
    allows: 'distribute',
    grantsSelf: true,
    passesOn: true,
  },
  oversight: {
    source: end(['Team'], 'overseenBy', 'hasOversight'),
    destination: end(['Team'], 'oversees', 'hasOverseen'),
    allows: 'distribute',
    grantsSelf: true,
    passesOn: false,
    above: 'destination',
  },
};

export interface TieEnd extends End {
  readonly kind: TieKind;
  readonly side: Side;
}

export const endOf = (kind: TieKind, side: Side): TieEnd => ({ ...TIE_RULES[kind][side], kind, side });

export const oppositeOf = ({ kind, side }: Pick<TieEnd, 'kind' | 'side'>): TieEnd =>
  endOf(kind, side === 'source' ? 'destination' : 'source');

export const COLLABORATORS = endOf('collaborator', 'source');

const ENDS = [
  ...(Object.keys(TIE_RULES) as TieKind[]).flatMap((kind) => [endOf(kind, 'source'), endOf(kind, 'destination')]),
  // Vervis calls a team's collaborators its members.
  { ...COLLABORATORS, ...end(['Team'], 'members', 'hasMember') },
];

/** The collections of collaborators and links that an actor of this type has. */
export const endsOf = (type: string): TieEnd[] => ENDS.filter(({ types }) => types.includes(type));

/** The collection of a local resource that an id names. The resource's own id stands for its collaborators. */
export function endNamedBy(
  resource: { readonly uri: string; readonly type: string },
  uri: string | undefined,
): TieEnd | undefined {
  return uri === resource.uri
    ? COLLABORATORS
    : endsOf(resource.type).find(({ collection }) => uri === `${resource.uri}/${collection}`);
}

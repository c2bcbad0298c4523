import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import type { Role } from '#activitystreams';
import { type ActorLink, type LocalActor, LocalActors } from '#federation';
import { Lists } from '#forgefed/engine';
import type { Transaction } from '#store';
import { ActorTypes } from '../grants/actor-types.js';
import { covers } from '../roles.js';
import { TRACKERS } from '../tie-kinds.js';
import type { Tie } from './ties.js';

/** A tracker's use of another resource. It is an ordinary collaboration, after which each names the other. */
interface TrackerLink {
  readonly provider: string;
  readonly trackers: readonly string[];
  readonly role: Role;
  /** The tracker's property. */
  readonly uses: ActorLink;
  /** The provider's property: one id for a Repository, and a collection otherwise. */
  readonly usedBy: string;
}

const TRACKER_LINKS: readonly TrackerLink[] = [
  {
    provider: 'Repository',
    trackers: ['TicketTracker'],
    role: 'visit',
    uses: 'tracksTicketsFor',
    usedBy: 'ticketsTrackedBy',
  },
  {
    provider: 'Repository',
    trackers: ['PatchTracker'],
    role: 'write',
    uses: 'tracksPatchesFor',
    usedBy: 'sendPatchesTo',
  },
  {
    provider: 'Repository',
    trackers: ['ReleaseTracker'],
    role: 'visit',
    uses: 'tracksReleasesFor',
    usedBy: 'releasesTrackedBy',
  },
  { provider: 'Roadmap', trackers: TRACKERS, role: 'visit', uses: 'trackerRoadmap', usedBy: 'roadmapTrackers' },
  { provider: 'Workflow', trackers: TRACKERS, role: 'visit', uses: 'trackerWorkflow', usedBy: 'workflowTrackers' },
];

/** The relations by which a tracker names what it uses. */
export const PROVIDER_LINKS = TRACKER_LINKS.map(({ uses }) => uses);

/** Those by which it names its roadmap and its workflow. */
export const PLANNERS = ['trackerRoadmap', 'trackerWorkflow'] as const;

export function trackerLink(provider: string | undefined, tracker: string | undefined): TrackerLink | undefined {
  return TRACKER_LINKS.find((link) => link.provider === provider && link.trackers.some((type) => type === tracker));
}

/** The provider's side: it names a tracker for as long as that is its collaborator. */
@Injectable()
export class TrackerLinks {
  constructor(
    private readonly actors: LocalActors,
    private readonly types: ActorTypes,
    private readonly lists: Lists,
  ) {}

  async follow(
    transaction: Transaction,
    tenant: Tenant,
    provider: LocalActor,
    { kind, otherUri, role, state }: Tie,
  ): Promise<void> {
    if (kind !== 'collaborator' || !TRACKER_LINKS.some((link) => link.provider === provider.type)) return;
    const link = trackerLink(provider.type, await this.types.known(transaction, tenant, otherUri));
    if (!link || !covers(role, link.role)) return;
    const list = `${provider.uri}/${link.usedBy}`;
    if (provider.type === 'Repository') {
      await (state === 'active'
        ? this.actors.relate(transaction, provider, { [link.usedBy]: otherUri })
        : this.actors.unrelate(transaction, provider, otherUri));
    } else if (state === 'active') await this.lists.add(transaction, provider, list, otherUri, otherUri);
    else await this.lists.remove(transaction, list, otherUri, otherUri);
  }
}

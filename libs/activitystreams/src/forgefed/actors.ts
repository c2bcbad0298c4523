import { z } from 'zod';
import { termOf } from '../values.js';
import { collection } from './collections.js';
import { OBJECT, SSH_KEY } from './objects.js';
import { flag, id, idOrEmbedded, ids, listProperty, number, parseWith, text, time } from './properties.js';

export const ACTOR = OBJECT.extend({
  preferredUsername: text,
  inbox: id,
  outbox: collection,
  followers: collection,
  following: collection,
  manuallyApprovesFollowers: flag,
  /** Its feeds. */
  streams: ids,
  sshKey: listProperty(idOrEmbedded((json) => parseWith(SSH_KEY, 'SshPublicKey', json))),
  visibility: text,
  isArchived: flag,
  collaborators: collection,
  members: collection,
  /** When a pseudonym expires. */
  endTime: time,
});

/** What every actor has in common. */
export type ActorDocument = z.output<typeof ACTOR>;

export const PERSON = ACTOR.extend({ type: z.literal('Person'), grants: collection, invitations: collection });
export type PersonDocument = z.output<typeof PERSON>;

/** A feed is one, and has what it tells of as its `context`. */
export const APPLICATION = ACTOR.extend({ type: z.literal('Application') });

const RESOURCE = ACTOR.extend({ teams: collection, likes: collection });

export const REPOSITORY = RESOURCE.extend({
  type: z.literal('Repository'),
  versionControlSystem: text,
  cloneUri: ids,
  pushUri: ids,
  /** What it is a fork of. */
  origin: id,
  mirrors: id,
  ticketsTrackedBy: id,
  sendPatchesTo: id,
  releasesTrackedBy: id,
  readme: id,
  commits: collection,
  branches: collection,
  forks: collection,
});
export type RepositoryDocument = z.output<typeof REPOSITORY>;

/** One actor can be several kinds of tracker, so each may have the properties of all three. */
export const TRACKER = RESOURCE.extend({
  type: z.enum(['TicketTracker', 'PatchTracker', 'ReleaseTracker']),
  tracksTicketsFor: id,
  tracksPatchesFor: id,
  tracksReleasesFor: id,
  tickets: collection,
  confidentialTickets: collection,
  releases: collection,
  requiredApprovals: number,
});
export type TrackerDocument = z.output<typeof TRACKER>;

export const PROJECT = RESOURCE.extend({ type: z.literal('Project'), components: collection, subprojects: collection });
export type ProjectDocument = z.output<typeof PROJECT>;

export const TEAM = RESOURCE.extend({ type: z.literal('Team'), teamResources: collection, subteams: collection });
export type TeamDocument = z.output<typeof TEAM>;

export const ROADMAP = RESOURCE.extend({ type: z.literal('Roadmap'), roadmapMilestones: collection });
export type RoadmapDocument = z.output<typeof ROADMAP>;

export const WORKFLOW = RESOURCE.extend({
  type: z.literal('Workflow'),
  workflowFields: collection,
  workflowEnums: collection,
});
export type WorkflowDocument = z.output<typeof WORKFLOW>;

export const FACTORY = RESOURCE.extend({ type: z.literal('Factory'), availableActorTypes: listProperty(termOf) });
export type FactoryDocument = z.output<typeof FACTORY>;

/** An actor of any type, for what shows or links them all alike. */
export type AnyActorDocument = Omit<ActorDocument, 'attachment'> &
  Pick<ProjectDocument, 'teams' | 'components' | 'subprojects'> &
  Pick<TeamDocument, 'teamResources' | 'subteams'> &
  Pick<TrackerDocument, 'releases'> &
  Pick<RoadmapDocument, 'roadmapMilestones'> &
  Pick<WorkflowDocument, 'workflowFields' | 'workflowEnums'> &
  Pick<FactoryDocument, 'availableActorTypes'>;

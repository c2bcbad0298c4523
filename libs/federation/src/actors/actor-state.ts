import type { Role } from '#activitystreams';

/** The properties that an actor's owner chooses. */
export type Profile = Readonly<{
  name?: string;
  /** HTML. */
  summary?: string;
  manuallyApprovesFollowers?: boolean;
  isArchived?: boolean;
  topics?: readonly string[];
  /** Of a PatchTracker. */
  requiredApprovals?: number;
  /** Of a Team: the highest role that its members get, by the type of resource. */
  roleFilter?: Readonly<Record<string, Role>>;
  /** Of a Factory. */
  availableActorTypes?: readonly string[];
  /** Of a Factory: the origins whose people may use it. */
  openTo?: readonly string[];
}>;

/** The relations that name another actor. */
export type ActorLink =
  | 'ticketsTrackedBy'
  | 'sendPatchesTo'
  | 'releasesTrackedBy'
  | 'tracksTicketsFor'
  | 'tracksPatchesFor'
  | 'tracksReleasesFor'
  | 'trackerRoadmap'
  | 'trackerWorkflow'
  | 'origin'
  | 'mirrors'
  | 'feedOf';

/** The properties that the server keeps for an actor. */
export type Relations = Readonly<
  Partial<Record<ActorLink, string>> & {
    /** Git, if left out. */
    versionControlSystem?: 'darcs';
    /** Of a repository that lives on another forge: what kind that is, its page there, and where it is cloned from. */
    forge?: string;
    url?: string;
    cloneUri?: string;
    /** How the last fetch of a mirror or an attached repository went. */
    fetchStatus?: Readonly<{ state: 'fetched' | 'failed'; reason?: string; at: string }>;
    /** Of a topic's feed. */
    topic?: string;
    sshKey?: readonly string[];
    /** When a pseudonym expires. */
    endTime?: string;
  }
>;

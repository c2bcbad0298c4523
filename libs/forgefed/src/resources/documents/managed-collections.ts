/** Where a tracker's `releases` are. The name itself is the address of a repository's feed. */
export const RELEASE_LIST = 'all-releases';

/** The collections that a resource has for the things that it manages. */
export const MANAGED_COLLECTIONS: Readonly<Record<string, readonly string[]>> = {
  Repository: ['forks'],
  TicketTracker: ['tickets'],
  PatchTracker: ['tickets'],
  ReleaseTracker: [RELEASE_LIST],
  Roadmap: ['roadmapMilestones', 'roadmapTrackers'],
  Workflow: ['workflowEnums', 'workflowFields', 'workflowTrackers'],
};

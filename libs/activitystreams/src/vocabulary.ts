import type { JsonObject } from './json.js';
import { typesOf } from './values.js';

const terms = (list: string): ReadonlySet<string> => new Set(list.split(/\s+/));

const FORGEFED_ACTIVITIES = ['Apply', 'Assign', 'Edit', 'Grant', 'Push', 'Resolve', 'Revoke'] as const;

// prettier-ignore
export const ACTIVITY_NAMES = [
  ...FORGEFED_ACTIVITIES, 'Accept', 'Add', 'Announce', 'Arrive', 'Block', 'Create', 'Delete', 'Dislike', 'Flag', 'Follow',
  'Ignore', 'Invite', 'Join', 'Leave', 'Like', 'Listen', 'Move', 'Offer', 'Read', 'Reject', 'Remove', 'TentativeAccept',
  'TentativeReject', 'Travel', 'Undo', 'Update', 'View',
] as const;

export const FORGEFED_ACTIVITY_TYPES: ReadonlySet<string> = new Set(FORGEFED_ACTIVITIES);
export const ACTIVITY_TYPES: ReadonlySet<string> = new Set(ACTIVITY_NAMES);

/** What a Factory can make. */
export const CREATABLE_TYPES = [
  'Repository',
  'TicketTracker',
  'PatchTracker',
  'Project',
  'Team',
  'ReleaseTracker',
  'Roadmap',
  'Workflow',
] as const;
export const RESOURCE_TYPES: ReadonlySet<string> = new Set([...CREATABLE_TYPES, 'Factory'].sort());

/** The actors that can be browsed. */
export const DIRECTORY_TYPES = [
  'Repository',
  'Project',
  'Team',
  'Person',
  'TicketTracker',
  'PatchTracker',
  'ReleaseTracker',
  'Roadmap',
  'Workflow',
  'Factory',
] as const;

export const FORGEFED_TYPES = FORGEFED_ACTIVITY_TYPES.union(RESOURCE_TYPES).union(
  terms(`Approval Branch CodeQuote Commit Enum EnumValue Field FieldValue Milestone Patch Release Review ReviewThread
    SshPublicKey Suggestion Ticket TicketDependency`),
);

/** Of several types, the one that says most: `["Service", "Repository"]` is a Repository. */
export function typeOf(document: JsonObject | undefined): string | undefined {
  const types = typesOf(document);
  return types.find((type) => FORGEFED_TYPES.has(type) || ACTIVITY_TYPES.has(type)) ?? types[0];
}

/** Each role includes those before it. */
export const ROLES = ['visit', 'report', 'triage', 'write', 'maintain', 'admin'] as const;

export type Role = (typeof ROLES)[number];

/** Their `summary` is a title, which is escaped plain text. */
export const TITLED_TYPES: ReadonlySet<string | undefined> = terms('Enum EnumValue Field Release Ticket');

/** The specification's older examples say Update, and Vervis says Patch. */
export const EDITS = ['Edit', 'Update', 'Patch'] as const;

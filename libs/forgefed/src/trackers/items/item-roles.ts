import type { Role } from '#activitystreams';
import { type Incoming, NONE, type Requirement } from '#forgefed/engine';

/** What it takes to change an item, as whoever manages things of its type. */
export function managing({ item }: Incoming): Requirement {
  if (item?.type === 'Ticket') return changing('triage');
  return changing(['Enum', 'EnumValue', 'Field'].includes(item?.type ?? NONE) ? 'maintain' : 'write');
}

export const changing = (role: Role): Requirement => ({ role, to: 'change' });

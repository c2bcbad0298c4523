import { type Json, type Role, ROLES, termOf } from '#activitystreams';
import type { Requirement } from '#forgefed/engine';

/** Outside the ladder: it only lets its holder send Grants to its issuer. */
export const DELEGATE = 'delegate';

/** An unknown role is none. */
export const roleOf = (value: Json | undefined): Role | undefined => ROLES.find((role) => role === termOf(value));

/** Older Vervis says `delegator`. */
export const DELEGATE_TERMS: readonly string[] = [DELEGATE, 'delegator'];

export const isDelegate = (value: Json | undefined): boolean => DELEGATE_TERMS.includes(termOf(value) ?? '');

export const ADMINISTRATION: Requirement = { role: 'admin', to: 'administer' };

export const covers = (held: Role, needed: Role): boolean => ROLES.indexOf(held) >= ROLES.indexOf(needed);

export const lowest = (first: Role, ...others: readonly Role[]): Role =>
  others.reduce((low, role) => (covers(role, low) ? low : role), first);

export const ROLE_CHOICES = `must be one of: ${ROLES.join(', ')}`;

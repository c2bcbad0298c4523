/** Each role includes those before it. */
export const ROLES = ['visit', 'report', 'triage', 'write', 'maintain', 'admin'] as const;
export type Role = (typeof ROLES)[number];

export const isRole = (term: string | undefined): term is Role => ROLES.some((role) => role === term);

export const covers = (held: Role, needed: Role): boolean => ROLES.indexOf(held) >= ROLES.indexOf(needed);

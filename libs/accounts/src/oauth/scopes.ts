import { OauthError } from './oauth-error.js';

export type Permission = 'view' | 'publish' | 'git';

export const SCOPES = {
  // Vervis gave full access this name, and its clients ask for nothing else.
  read: {
    permissions: ['view', 'publish', 'git'],
    consent:
      'Full access: do everything that you can. Despite its name, “read” also lets it publish, push and delete as you.',
  },
  readonly: { permissions: ['view'], consent: 'Read your inbox and whatever else you can see, and change nothing.' },
  git: { permissions: ['git'], consent: 'Clone and push with git as you, and nothing else.' },
} as const satisfies Record<string, { permissions: readonly Permission[]; consent: string }>;

export type Scope = keyof typeof SCOPES;

export const FULL_ACCESS: Scope[] = ['read'];

const isScope = (name: string): name is Scope => Object.hasOwn(SCOPES, name);

export function permits(scopes: readonly Scope[], permission: Permission): boolean {
  return scopes.some((scope) => SCOPES[scope].permissions.some((granted) => granted === permission));
}

/** The scopes asked for, which may be narrower than `limit` but never wider. Asking for none gives `limit`. */
export function parseScopes(text: string | undefined, limit: Scope[]): Scope[] {
  const scopes = [...new Set(text?.split(/[\s,]+/).filter(Boolean))].map((name) => {
    if (!isScope(name))
      throw new OauthError('invalid_scope', `The scope must be among: ${Object.keys(SCOPES).join(', ')}.`);
    if (SCOPES[name].permissions.every((permission) => permits(limit, permission))) return name;
    throw new OauthError('invalid_scope', `The scope '${name}' is wider than '${limit.join(' ')}'.`);
  });
  return scopes.length > 0 ? scopes : limit;
}

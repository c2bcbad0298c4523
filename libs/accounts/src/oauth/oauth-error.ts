import { Problem } from '#platform';

const STATUSES = {
  invalid_request: 400,
  invalid_client: 401,
  invalid_grant: 400,
  invalid_scope: 400,
  invalid_redirect_uri: 400,
  unauthorized_client: 400,
  unsupported_grant_type: 400,
  unsupported_response_type: 400,
  access_denied: 403,
  invalid_token: 401,
  insufficient_scope: 403,
} as const;

export type OauthErrorCode = keyof typeof STATUSES;

/** A problem whose code comes from RFC 6749, 6750 or 7591. */
export class OauthError extends Problem {
  constructor(code: OauthErrorCode, description: string) {
    super(STATUSES[code], code, description, challengeFor(code));
  }
}

function challengeFor(code: OauthErrorCode): Record<string, string> {
  if (code === 'invalid_client') return { 'www-authenticate': 'Basic realm="Bellows"' };
  return code === 'invalid_token' || code === 'insufficient_scope'
    ? { 'www-authenticate': `Bearer error="${code}"` }
    : {};
}

import { parse } from 'content-type';
import { ACTIVITYSTREAMS_CONTEXT } from './context.js';

/** Always sent exactly so: Vervis refuses a charset. */
export const ACTIVITY_JSON = 'application/activity+json';
export const ACCEPT_ACTIVITYSTREAMS = `${ACTIVITY_JSON}, application/ld+json; profile="${ACTIVITYSTREAMS_CONTEXT}"`;

export function isActivityStreams(contentType: string | undefined): boolean {
  const { type, parameters } = parse(contentType ?? '');
  const profiles = parameters.profile?.split(' ') ?? [];
  return type === ACTIVITY_JSON || (type === 'application/ld+json' && profiles.includes(ACTIVITYSTREAMS_CONTEXT));
}

export function isJson(contentType: string | undefined): boolean {
  return /^application\/(?:activity\+|ld\+)?json$/.test(parse(contentType ?? '').type);
}

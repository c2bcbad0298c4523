import { type JsonObject, PUBLIC } from '#activitystreams';
import { followersOf, type LocalActor } from '#federation';

export const ATOM = 'application/atom+xml';

export const audienceOfFeed = (feed: LocalActor): JsonObject => ({ to: [PUBLIC], cc: [followersOf(feed)] });

/** A repository, project, team or person, as GitLab's feeds name their project. Its own type would need ForgeFed's context. */
export function contextOf({
  uri,
  handle,
  profile,
  relations,
}: LocalActor): Record<'id' | 'type' | 'name' | 'summary' | 'url', string> {
  return {
    id: uri,
    type: 'Application',
    name: profile.name ?? handle ?? '',
    summary: profile.summary ?? '',
    url: relations.url ?? uri,
  };
}

/** What a feed's actor document says of it. A topic's feed has no owner. */
export function feedProperties(feed: LocalActor, owner: LocalActor | undefined): JsonObject {
  const context = owner && contextOf(owner);
  const topic = feed.relations.topic ?? '';
  const title = feed.uri.endsWith('/releases') ? 'Releases' : 'Activity';
  const description = context?.summary ?? `<p>New projects about ${topic}.</p>`;
  return {
    type: 'Application',
    name: context ? `${title} - ${context.name}` : `Topic - ${topic}`,
    content: description,
    summary: description,
    context,
    url: context?.url ?? feed.uri,
    attachment: [{ type: 'Link', name: 'Atom', mediaType: ATOM, href: `${feed.uri}/atom` }],
    manuallyApprovesFollowers: false,
  };
}

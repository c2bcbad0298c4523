import { escapeHtml, plainText, sanitiseHtml, withoutMarkup } from '#activitystreams';
import type { LocalActor } from '#federation';
import { isDarcs } from '#forgefed/resources';
import { isMergeRequest, type Release, type Ticket } from '#forgefed/trackers';
import { printable } from '#platform';
import type { FeedContext, Wording } from './feed-entries.js';

const MAX_EXCERPT = 300;
const MAX_NAMED_BRANCHES = 3;

const nameOf = ({ profile }: LocalActor): string => profile.name ?? '';
const plural = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

/** Everything given here is plain text. */
function wording(sentence: string, url: string, ...more: readonly (string | undefined)[]): Wording {
  const paragraphs = [sentence, ...more].flatMap((text) =>
    text ? `<p>${escapeHtml(printable(text, MAX_EXCERPT))}</p>` : [],
  );
  return {
    name: printable(sentence, MAX_EXCERPT),
    content: sanitiseHtml(`${paragraphs.join('')}<p><a href="${escapeHtml(url)}">${escapeHtml(url)}</a></p>`),
    url,
  };
}

export function releaseWording(home: LocalActor, { uri, properties }: Release, author: string | undefined): Wording {
  const [release, title] = [`${nameOf(home)} ${properties.name}`, plainText(properties.summary ?? properties.name)];
  const kind = properties.isPreRelease ? ', a pre-release' : '';
  const sentence = author ? `${author} released ${release}${kind}` : `Released ${release}${kind}`;
  return wording(
    sentence,
    properties.url ?? uri,
    title === properties.name ? undefined : title,
    withoutMarkup(properties.content ?? ''),
  );
}

/** A reply to it is a comment, which `trackedBy` and `trackedAs` make possible. */
export function ticketWording({ source, home }: FeedContext, ticket: Ticket, verb: string, who = 'Someone'): Wording {
  const kind = isMergeRequest(ticket) ? 'merge request' : 'issue';
  const sentence = `${who} ${verb} ${kind} #${ticket.number ?? ''} in ${nameOf(home)}: ${plainText(ticket.properties.summary)}`;
  return { ...wording(sentence, ticket.uri), trackedBy: source.uri, trackedAs: ticket.uri };
}

export type PushTally = Readonly<{ count: number; branches: readonly string[] }>;

export function pushWording(
  home: LocalActor,
  { count, branches }: PushTally,
  latest: string,
  who = 'Someone',
): Wording {
  const named = branches.length > MAX_NAMED_BRANCHES ? 'several branches' : branches.join(', ');
  const sentence = `${who} pushed ${plural(count, isDarcs(home) ? 'change' : 'commit')} to ${named && `${named} of `}${nameOf(home)}`;
  return wording(sentence, home.relations.url ?? home.uri, latest && `Latest: ${latest}`);
}

export function resourceWording(resource: LocalActor, opening: string): Wording {
  const sentence = `${opening} ${resource.type.toLowerCase()} ${nameOf(resource)}`;
  return wording(sentence, resource.relations.url ?? resource.uri, withoutMarkup(resource.profile.summary ?? ''));
}

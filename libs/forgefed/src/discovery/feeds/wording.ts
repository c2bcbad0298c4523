import { escapeHtml, idOf, plainText, sanitiseHtml, textOf, withoutMarkup } from '#activitystreams';
import type { LocalActor } from '#federation';
import { printable } from '#platform';
import { isDarcs } from '../../resources/repositories/repositories.js';
import type { Item } from '../../trackers/items/items.js';
import { isMergeRequest } from '../../trackers/merge-requests/merge-offer.js';
import type { Scene, Wording } from './feed-entries.js';

const MAX_EXCERPT = 300;
const MAX_NAMED_BRANCHES = 3;

const nameOf = ({ profile }: LocalActor): string => textOf(profile.name) ?? '';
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

export function releaseWording(home: LocalActor, { uri, key, properties }: Item, author: string | undefined): Wording {
  const [release, title] = [`${nameOf(home)} ${key ?? ''}`, plainText(textOf(properties.summary) ?? '')];
  const kind = properties.isPreRelease ? ', a pre-release' : '';
  const sentence = author ? `${author} released ${release}${kind}` : `Released ${release}${kind}`;
  return wording(
    sentence,
    idOf(properties.url) ?? uri,
    title === key ? undefined : title,
    withoutMarkup(textOf(properties.content) ?? ''),
  );
}

/** A reply to it is a comment, which `trackedBy` and `trackedAs` make possible. */
export function ticketWording({ source, home }: Scene, ticket: Item, verb: string, who = 'Someone'): Wording {
  const kind = isMergeRequest(ticket) ? 'merge request' : 'issue';
  const sentence = `${who} ${verb} ${kind} #${ticket.number ?? ''} in ${nameOf(home)}: ${plainText(textOf(ticket.properties.summary) ?? '')}`;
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
  return wording(sentence, idOf(home.relations.url) ?? home.uri, latest && `Latest: ${latest}`);
}

export function resourceWording(resource: LocalActor, opening: string): Wording {
  const sentence = `${opening} ${resource.type.toLowerCase()} ${nameOf(resource)}`;
  return wording(
    sentence,
    idOf(resource.relations.url) ?? resource.uri,
    withoutMarkup(textOf(resource.profile.summary) ?? ''),
  );
}

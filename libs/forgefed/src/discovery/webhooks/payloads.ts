import { asType, type Attachment, type JsonObject, parseDocument, plainText, sanitiseHtml } from '#activitystreams';
import type { LocalActor } from '#federation';
import type { PushDetails } from '#forgefed/resources';
import { addressOf, type DeletedItem, type Item, PATCH_SET, type Ticket } from '#forgefed/trackers';

// The parts of an event's `data`. They are a public format, which docs/forges.md describes.

export function resourcePayload({ uri, type, profile, relations, visibility }: LocalActor): JsonObject {
  return { id: uri, type, name: profile.name, url: relations.url ?? uri, visibility };
}

const textPayload = ({ content = '', source }: Pick<Attachment, 'content' | 'source'>): JsonObject => ({
  html: sanitiseHtml(content),
  text: source?.content,
});

/** As it is now. Of one that has been deleted, only the id and a ticket's number are left. */
export function itemPayload(item: Item | DeletedItem): JsonObject {
  const known = { id: item.uri, number: item.number ?? undefined };
  if (item.deletedAt) return known;
  if (item.type === 'Ticket') return { ...known, ...ticketPayload(item) };
  if (item.type === PATCH_SET) return { ...known, hash: item.properties.hash, diff: `${item.uri}/diff` };
  if (item.type === 'Review') {
    const { verdict, reviewIsBinding, object, attachment } = item.properties;
    return {
      ...known,
      verdict,
      isBinding: reviewIsBinding,
      version: object,
      ...(typeof attachment === 'object' && textPayload(attachment)),
    };
  }
  if (item.type !== 'Release') return known;
  const { name, summary = name, isPreRelease, origin } = item.properties;
  return {
    ...known,
    tag: name,
    title: plainText(summary),
    ...textPayload(item.properties),
    isPreRelease,
    hash: origin?.hash,
  };
}

function ticketPayload({ state, isConfidential, properties }: Ticket): JsonObject {
  const { summary, attachment: offer, mergedHash } = properties;
  return {
    title: plainText(summary),
    ...textPayload(properties),
    state,
    isConfidential: isConfidential || undefined,
    ...(offer && {
      origin: offer.origin && { ...addressOf(offer.origin) },
      target: { ...addressOf(offer.target) },
      diff: offer.mrDiff.href,
      mergedHash,
    }),
  };
}

export function commentPayload(stored: JsonObject): JsonObject {
  const note = asType(parseDocument(stored), 'Note');
  return { id: note.id, inReplyTo: note.inReplyTo, ...textPayload(note) };
}

export const pushPayload = ({ branch, before, after, count }: PushDetails): JsonObject => ({
  branch,
  before,
  after,
  commits: count,
});

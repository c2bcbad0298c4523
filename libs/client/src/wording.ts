import {
  idOf,
  type Json,
  type JsonObject,
  numberIn,
  objectOf,
  originOf,
  termOf,
  textOf,
  typeOf,
  withoutMarkup,
} from '#activitystreams';

/** What an actor or object is called, as plain text. A person on another server than `origin` has their host with it. */
export function nameOf(document: JsonObject, origin?: string): string {
  const [id, handle] = [idOf(document) ?? '', textOf(document.preferredUsername)];
  if (handle && typeOf(document) === 'Person')
    return originOf(id) === origin ? handle : `${handle}@${URL.parse(id)?.host ?? ''}`;
  const title = ['Ticket', 'Commit'].includes(typeOf(document) ?? '') ? undefined : textOf(document.name);
  return title ?? (withoutMarkup(textOf(document.summary) ?? '') || (handle ?? typeOf(document) ?? id));
}

/** What its author wrote, or else the words of its HTML with the lines kept. */
export function bodyOf({ source, content }: JsonObject): string {
  const lines = (textOf(content) ?? '')
    .replace(/<pre\b[^]*?<\/pre>/g, (block) => block.replaceAll('\n', '<br>'))
    .split(/<br\s*\/?>|<\/(?:p|li|h\d|pre)>/);
  return textOf(objectOf(source)?.content) ?? lines.map(withoutMarkup).join('\n').trim();
}

export const stateOf = ({ isMerged, isResolved }: JsonObject): string =>
  isMerged ? 'merged' : isResolved ? 'closed' : 'open';

export function approvalsOf({ requiredApprovalsGiven: given, requiredApprovalsNeeded: needed }: JsonObject): string {
  return `Approvals: ${numberIn(given)}${needed ? ` of ${numberIn(needed)}` : ''}`;
}

const VERBS: Readonly<Record<string, string>> = {
  Announce: 'shared',
  Apply: 'merged',
  Assign: 'assigned',
  Create: 'made',
  Delete: 'deleted',
  Edit: 'edited',
  Follow: 'followed',

  Like: 'starred',
  Remove: 'removed',
  Resolve: 'closed',
  Revoke: 'revoked',
  Undo: 'took back',
  Update: 'updated',
};

export interface ActivitySummary {
  /** Plain text, which follows the name of its actor. */
  readonly text: string;
  /** What it is about. */
  readonly link: string | undefined;
}

/** An activity in a few words. */
export function summarise(activity: JsonObject): ActivitySummary {
  const [type = '', object = {}] = [typeOf(activity), objectOf(activity.object)];
  const words = (value: Json | undefined): string => withoutMarkup(textOf(value) ?? '');
  const said = (text: string, ...links: (Json | undefined)[]): ActivitySummary => ({
    text,
    link: links.map(idOf).find((id) => id !== undefined),
  });
  if (type === 'Push') {
    const count = numberIn(object.totalItems);
    return said(
      `got ${count} new commit${count === 1 ? '' : 's'}: ${words(objectOf(object.orderedItems)?.summary)}`,
      object.orderedItems,
      activity.actor,
    );
  }
  if (type === 'Accept') return said('accepted a request', activity.result, activity.context, activity.actor);
  if (type === 'Reject') return said(`rejected a request: ${words(activity.summary)}`, activity.actor);
  if (type === 'Grant') return said(`granted you the role ${termOf(activity.object) ?? ''}`, activity.context);
  if (type === 'Invite')
    return said(
      `invites you${activity.instrument ? `, with the role ${termOf(activity.instrument) ?? ''}` : ''}`,
      activity.target,
    );
  if (typeOf(object) === 'Ticket' && type === 'Offer') return said(`opened "${nameOf(object)}"`, activity.target);
  if (typeOf(object) === 'Review') return said(`reviewed: ${termOf(object.verdict) ?? 'under way'}`, object.context);
  if (typeOf(object) === 'Release' && type !== 'Update')
    return said(`released ${nameOf(object)}`, object, activity.target);
  if (idOf(activity.object)?.startsWith('magnet:') && type !== 'Delete')
    return said('sent a sealed object', activity.object);
  if (object.content && type === 'Create') {
    const text = words(object.content);
    return said(
      text.includes('BEGIN AGE ENCRYPTED FILE')
        ? 'sent a sealed message'
        : `wrote: ${text.length > 200 ? `${text.slice(0, 200).toWellFormed()}…` : text}`,
      object.trackedBy && object.context,
      object,
    );
  }
  if (type === 'Join') return said('asks to join', activity.object);
  if (type === 'Add')
    return said(typeOf(object) === 'OrderedCollection' ? 'added patches' : 'asks for a link', activity.target);
  const verb = VERBS[type];
  return said(
    verb ? `${verb} ${typeOf(object) ? `a ${typeOf(object) ?? ''}` : 'something'}` : `sent ${type}`,
    activity.object,
  );
}

/** As one word for a shell. */
export const quotedWord = (word: string): string =>
  /^[\w/:.@-]+$/.test(word) ? word : `'${word.replaceAll("'", String.raw`'\''`)}'`;

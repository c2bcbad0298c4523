import {
  asCollection,
  type Attachment,
  embeddedIn,
  type ForgeFedDocument,
  idOf,
  itemsOf,
  type ListedActivity,
  type MergeOffer,
  originOf,
  parseReference,
  type TicketDocument,
  typeNameOf,
  withoutMarkup,
} from '#activitystreams';

/** What an actor or object is called, as plain text. A person on another server than `origin` has their host with it. */
export function nameOf(document: ForgeFedDocument, origin?: string): string {
  const { id = '', type, name, summary = '' } = document;
  const handle = 'preferredUsername' in document ? document.preferredUsername : undefined;
  if (handle && type === 'Person') return originOf(id) === origin ? handle : `${handle}@${hostOf(id)}`;
  const title = type === 'Ticket' || type === 'Commit' ? undefined : name;
  return title ?? (withoutMarkup(summary) || (handle ?? typeNameOf(document) ?? id));
}

export const hostOf = (id = ''): string => URL.parse(id)?.host ?? '';

/** What its author wrote, or else the words of its HTML with the lines kept. */
export function bodyOf({ source, content = '' }: Pick<Attachment, 'source' | 'content'> = {}): string {
  const lines = content
    .replace(/<pre\b[^]*?<\/pre>/g, (block) => block.replaceAll('\n', '<br>'))
    .split(/<br\s*\/?>|<\/(?:p|li|h\d|pre)>/);
  return source?.content ?? lines.map(withoutMarkup).join('\n').trim();
}

export const stateOf = ({ isMerged, isResolved }: TicketDocument): string =>
  isMerged ? 'merged' : isResolved ? 'closed' : 'open';

export function approvalsOf({
  requiredApprovalsGiven: given = 0,
  requiredApprovalsNeeded: needed,
}: MergeOffer): string {
  return `Approvals: ${given}${needed ? ` of ${needed}` : ''}`;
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

const said = (text: string, ...links: (string | undefined)[]): ActivitySummary => ({
  text,
  link: links.find((id) => id !== undefined),
});

/** An activity in a few words. */
export function summarise(activity: ListedActivity): ActivitySummary {
  if (activity.type === 'Grant') return said(`granted you the role ${activity.object ?? ''}`, activity.context);
  const { type, actor, context, result, target, instrument, summary = '' } = activity;
  const [object, objectId] = [embeddedIn(activity.object), idOf(activity.object)];

  if (type === 'Push') {
    const commits = asCollection(object ?? {});
    const [count = 0, latest] = [commits.totalItems, parseReference(itemsOf(commits)?.[0])];
    return said(
      `got ${count} new commit${count === 1 ? '' : 's'}: ${withoutMarkup(embeddedIn(latest)?.summary ?? '')}`,
      idOf(latest),
      actor,
    );
  }
  if (type === 'Accept') return said('accepted a request', result, context, actor);
  if (type === 'Reject') return said(`rejected a request: ${withoutMarkup(summary)}`, actor);
  if (type === 'Invite') return said(`invites you${instrument ? `, with the role ${instrument}` : ''}`, target);
  if (object?.type === 'Ticket' && type === 'Offer') return said(`opened "${nameOf(object)}"`, target);
  if (object?.type === 'Review') return said(`reviewed: ${object.verdict ?? 'under way'}`, object.context);
  if (object?.type === 'Release' && type !== 'Update') return said(`released ${nameOf(object)}`, objectId, target);
  if (objectId?.startsWith('magnet:') && type !== 'Delete') return said('sent a sealed object', objectId);
  if (object?.content && type === 'Create') {
    const text = withoutMarkup(object.content);
    return said(
      text.includes('BEGIN AGE ENCRYPTED FILE')
        ? 'sent a sealed message'
        : `wrote: ${text.length > 200 ? `${text.slice(0, 200).toWellFormed()}…` : text}`,
      object.type === 'Note' && object.trackedBy ? object.context : undefined,
      objectId,
    );
  }
  if (type === 'Join') return said('asks to join', objectId);
  if (type === 'Add') return said(object?.type === 'OrderedCollection' ? 'added patches' : 'asks for a link', target);
  const [verb, kind] = [type && VERBS[type], object && typeNameOf(object)];
  return said(verb ? `${verb} ${kind ? `a ${kind}` : 'something'}` : `sent ${typeNameOf(activity) ?? ''}`, objectId);
}

/** As one word for a shell. */
export const quotedWord = (word: string): string =>
  /^[\w/:.@-]+$/.test(word) ? word : `'${word.replaceAll("'", String.raw`'\''`)}'`;

import { ACTIVITY_TYPES, idsOf, type JsonObject, objectOf, originOf, termOf, textOf, typeOf } from '#activitystreams';
import { nameOf } from '#client';
import { badge, prose } from '../html/components.js';
import { html } from '../html/template.js';
import { actorView } from './actors.js';
import { collectionView, pageOf } from './collections.js';
import { activityLine, cardOf, sectionOf, type View } from './common.js';
import { branchView, commitView, repositoryView } from './repository.js';
import { reviewThreadView, ticketView, trackerView } from './tickets.js';

const VIEWS = new Map<string | undefined, View>([
  ['Repository', repositoryView],
  ['Branch', branchView],
  ['Commit', commitView],
  ['TicketTracker', trackerView],
  ['PatchTracker', trackerView],
  ['ReleaseTracker', trackerView],
  ['Ticket', ticketView],
  ['ReviewThread', reviewThreadView],
]);

const activityView: View = (context, activity) => {
  const object = objectOf(activity.object);
  const body = object?.orderedItems
    ? pageOf(context, object, '')
    : object?.content && object.type !== 'SshPublicKey' && cardOf(context, object);
  return {
    title: typeOf(activity) ?? 'Activity',
    main: html`<p>${activityLine(context, activity)}</p>
      ${body}`,
  };
};

/** A Note, a release, a milestone, or whatever else has no page of its own kind. */
const objectView: View = (context, object) => {
  const isVerbatim = object.type === 'Patch' || object.type === 'SshPublicKey';
  const facts = [
    termOf(object.verdict ?? object.approvalStatus),
    object.isPreRelease ? 'pre-release' : undefined,
    object.isResolved ? 'closed' : undefined,
  ];
  const parent = object.context ?? object.inReplyTo;
  return {
    title: nameOf(object),
    main: html`<p>
        ${[typeOf(object), ...facts].map((fact) => html`${badge(fact)} `)}${parent && html`in ${context.link(parent)}`}
      </p>
      ${object.name && prose(object.summary)}
      ${isVerbatim ? html`<pre>${textOf(object.content)}</pre>` : cardOf(context, { ...objectOf(object.attachment), ...object })}
      ${sectionOf(context, 'Threads', object.reviewThreads, 'None.')}
      ${idsOf(object.url)
        .filter(originOf)
        .map((url) => html`<p><a href="${url}" rel="nofollow noopener noreferrer">${url}</a></p>`)}`,
  };
};

export function viewFor(document: JsonObject): View {
  const type = typeOf(document) ?? '';
  if (type.includes('Collection')) return collectionView;
  return VIEWS.get(type) ?? (document.inbox ? actorView : ACTIVITY_TYPES.has(type) ? activityView : objectView);
}

import {
  type ActivityDocument,
  attachmentsOf,
  embeddedIn,
  isActivity,
  isCollection,
  originOf,
  toArray,
  typeNameOf,
} from '#activitystreams';
import { type Addressed, nameOf } from '#client';
import type { PageContext } from '../context/page-context.js';
import { badge, prose } from '../html/components.js';
import type { Page } from '../html/page.js';
import { html } from '../html/template.js';
import { actorView } from './actors.js';
import { collectionView, pageOf } from './collections.js';
import { activityLine, cardOf, sectionOf, type View } from './common.js';
import { branchView, commitView, repositoryView } from './repository.js';
import { reviewThreadView, ticketView, trackerView } from './tickets.js';

const activityView: View<ActivityDocument> = (context, activity) => {
  const object = embeddedIn(activity.object);
  const body =
    object && isCollection(object) && object.orderedItems
      ? pageOf(context, object, '')
      : object?.content && object.type !== 'SshPublicKey' && cardOf(context, object);
  return {
    title: activity.type,
    main: html`<p>${activityLine(context, activity)}</p>
      ${body}`,
  };
};

/** A Note, a release, a milestone, or whatever else has no page of its own kind. */
const objectView: View = (context, object) => {
  const isVerbatim = object.type === 'Patch' || object.type === 'SshPublicKey';
  const facts = [
    object.type === 'Review' ? object.verdict : object.type === 'Approval' ? object.approvalStatus : undefined,
    object.type === 'Release' && object.isPreRelease ? 'pre-release' : undefined,
    object.type === 'Milestone' && object.isResolved ? 'closed' : undefined,
  ];
  const parent = object.context ?? object.inReplyTo;
  return {
    title: nameOf(object),
    main: html`<p>
        ${[typeNameOf(object), ...facts].map((fact) => html`${badge(fact)} `)}${parent && html`in ${context.link(parent)}`}
      </p>
      ${object.name && prose(object.summary)}
      ${isVerbatim ? html`<pre>${object.content}</pre>` : cardOf(context, { ...attachmentsOf(object)[0], ...object })}
      ${object.type === 'Review' && sectionOf(context, 'Threads', object.reviewThreads, 'None.')}
      ${toArray(object.url)
        .filter(originOf)
        .map((url) => html`<p><a href="${url}" rel="nofollow noopener noreferrer">${url}</a></p>`)}`,
  };
};

export function pageFor(context: PageContext, document: Addressed): Page | Promise<Page> {
  if (isCollection(document)) return collectionView(context, document);
  if (isActivity(document)) return activityView(context, document);
  if (document.type === 'Repository') return repositoryView(context, document);
  if (document.type === 'Branch') return branchView(context, document);
  if (document.type === 'Commit') return commitView(context, document);
  if (document.type === 'Ticket') return ticketView(context, document);
  if (document.type === 'ReviewThread') return reviewThreadView(context, document);
  if (document.type === 'TicketTracker' || document.type === 'PatchTracker' || document.type === 'ReleaseTracker')
    return trackerView(context, document);
  return 'inbox' in document ? actorView(context, document) : objectView(context, document);
}

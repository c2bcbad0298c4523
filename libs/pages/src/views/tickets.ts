import {
  asTracker,
  asType,
  attachmentsOf,
  embeddedIn,
  idOf,
  type MergeOffer,
  mergeOfferOf,
  originOf,
  type RepositoryDocument,
  type ReviewDocument,
  type ReviewThreadDocument,
  type TicketDocument,
  type TrackerDocument,
} from '#activitystreams';
import {
  type Addressed,
  approvalsOf,
  ClientError,
  ignoreRefusal,
  isUnavailable,
  nameOf,
  stateOf,
  withFilters,
} from '#client';
import type { PageContext } from '../context/page-context.js';
import { addressOfForm, buttonOf, formOf } from '../forms/form.js';
import { TICKET_FORMS } from '../forms/ticket-forms.js';
import { alert, badge, NOTHING, prose, time, withQuery } from '../html/components.js';
import { type Html, html } from '../html/template.js';
import { introductionOf } from './actors.js';
import { pageOf } from './collections.js';
import { cardOf, entriesOf, restOf, sectionOf, signInPrompt, type View } from './common.js';
import { discussionOf } from './discussion.js';
import { cursorIn, documentsAt, emptyMessageOf, itemsAt, paginationOf } from './paging.js';
import { repositoryTabs } from './repository.js';

const MAX_DIFF_BYTES = 300_000;
const REVIEWS_PER_PAGE = 20;

const sectionFor = (tracker: TrackerDocument): string =>
  tracker.type === 'PatchTracker' ? 'Merge requests' : tracker.type === 'ReleaseTracker' ? 'Releases' : 'Issues';

async function repositoryOf(
  { client }: PageContext,
  tracker: TrackerDocument,
): Promise<Addressed<RepositoryDocument> | undefined> {
  return client
    .readAs('Repository', tracker.tracksTicketsFor ?? tracker.tracksPatchesFor ?? tracker.tracksReleasesFor)
    .catch(ignoreRefusal);
}

export const trackerView: View<Addressed<TrackerDocument>> = async (context, tracker) => {
  const [repository, section, id] = [await repositoryOf(context, tracker), sectionFor(tracker), tracker.id];
  const heading = {
    title: nameOf(repository ?? tracker),
    top: repository
      ? html`${introductionOf(context, repository)}${repositoryTabs(context, repository, section)}`
      : introductionOf(context, tracker),
  };
  if (tracker.releases)
    return {
      title: heading.title,
      main: html`${heading.top}${sectionOf(context, 'Releases', tracker.releases, 'None yet. Push an annotated tag to make one.', 50)}`,
    };

  const tickets = idOf(tracker.tickets);
  const [form, noun] =
    tracker.type === 'PatchTracker' ? [TICKET_FORMS.propose, 'a merge request'] : [TICKET_FORMS.open, 'an issue'];
  const confidential = await itemsAt(context, context.bearer && tracker.confidentialTickets, 20);
  return {
    title: heading.title,
    main: html`${heading.top}
      ${context.bearer ? html`<p><a href="${withQuery(addressOfForm(form), { target: id })}">Open ${noun}</a></p>` : signInPrompt(context, `open ${noun}`)}
      ${
        (confidential.items.length > 0 || isUnavailable(confidential.failure)) &&
        html`<h2>Confidential</h2>
          ${entriesOf(context, confidential.items, emptyMessageOf(confidential, ''))}${restOf(context, tracker.confidentialTickets, confidential, 'More confidential issues')}`
      }
      <h2>Open ${section.toLowerCase()}</h2>
      ${await pageOf(context, withFilters(tickets, { state: 'open' }), tickets ? 'None are open.' : 'Its server does not list them.')}
      ${tickets && html`<p>${context.link(`${tickets}?state=closed`, `Closed ${section.toLowerCase()}`)}</p>`}`,
  };
};

async function diffOf(context: PageContext, address: string | undefined): Promise<Awaited<Html>> {
  if (!address || !originOf(address)) return NOTHING;
  const elsewhere = html`<p><a href="${address}">Read the whole diff</a></p>`;
  if (!context.client.owns(address)) return elsewhere;
  // An answer that breaks off is no refusal, and leaves the diff just as unavailable.
  const bytes = await context.client.call('GET', address).then(
    ({ body }) => body,
    (error: unknown) => (error instanceof ClientError && !isUnavailable(error) ? 'refused' : 'unavailable'),
  );
  if (bytes === 'refused') return elsewhere;
  if (bytes === 'unavailable') return alert('The diff is unavailable just now. Try again in a moment.');
  const lines = bytes
    .toString('utf8', 0, MAX_DIFF_BYTES)
    .replace(/\n$/, '')
    .split('\n')
    .map((line) => {
      if (/^(?:diff |@@|\+\+\+ |--- )/.test(line)) return html`<b>${line}</b>`;
      return line.startsWith('+')
        ? html`<ins>${line}</ins>`
        : line.startsWith('-')
          ? html`<del>${line}</del>`
          : html`<span>${line}</span>`;
    });
  return html`<pre class="diff">${lines}</pre>
    ${
      bytes.length > MAX_DIFF_BYTES &&
      html`<p class="dim">That is only the start of the diff.</p>
        ${elsewhere}`
    }`;
}

async function reviewCardOf(context: PageContext, review: ReviewDocument, offer: MergeOffer): Promise<Awaited<Html>> {
  const threads = await documentsAt(context, review.reviewThreads);
  return html`<article class="card">
    <header>
      ${context.link(review.attributedTo)} ${badge(review.verdict)}
      ${review.object !== idOf(offer.object) && badge('of an earlier version')} ${time(review.published)}
    </header>
    ${prose(attachmentsOf(review)[0]?.content)}
    ${threads.items
      .toReversed()
      .map((thread) => asType(thread, 'ReviewThread'))
      .map(
        (thread) =>
          html`<blockquote>${placeOf(context, thread)}${prose(embeddedIn(thread.object)?.content)}</blockquote>`,
      )}
    ${threads.failure && alert('Its threads cannot be read just now.')}${restOf(context, review.reviewThreads, threads, 'More threads')}
  </article>`;
}

async function changesOf(context: PageContext, ticket: TicketDocument, offer: MergeOffer): Promise<Awaited<Html>> {
  const [reviews, patchSet] = await Promise.all([
    documentsAt(context, offer.reviews, REVIEWS_PER_PAGE, cursorIn(context, 'reviews')),
    context.client.readAs('OrderedCollection', offer.object).catch(ignoreRefusal),
  ]);
  const cards = reviews.items.toReversed().map((review) => reviewCardOf(context, asType(review, 'Review'), offer));
  const commits = patchSet || !offer.object ? `Commits: ${patchSet?.totalItems ?? 0}` : 'The commits are unavailable';
  const values = { id: ticket.id, version: idOf(offer.object) };
  return html`<h2>Changes</h2>
    <p class="dim">${context.link(offer.object, commits)}. ${approvalsOf(offer)}.</p>
    ${alert(ticket.fetchFailure)}${diffOf(context, offer.mrDiff?.href)}
    <h2 id="reviews">Reviews</h2>
    ${paginationOf(context, 'reviews', reviews, 'reviews')}
    ${cards.length > 0 ? cards : html`<p class="dim">${emptyMessageOf(reviews, 'None yet.')}</p>`}
    ${
      context.bearer &&
      !ticket.isResolved &&
      html`<details>
        <summary>Review this version</summary>
        ${formOf(context, TICKET_FORMS.review, values)}
      </details>`
    }
    ${
      !ticket.isResolved &&
      (await context.holds('write', ticket.managedBy)) &&
      html`<p></p>
        ${buttonOf(context, TICKET_FORMS.merge, values)}`
    }`;
}

function placeOf(context: PageContext, thread: ReviewThreadDocument): Html {
  const { cqFile = '', cqLine = 0, cqOutdated } = embeddedIn(thread.target) ?? {};
  return html`${context.link(thread, `${cqFile}:${cqLine}`)} ${cqOutdated && badge('outdated')}
  ${thread.isResolved && badge('resolved')}`;
}

async function assigneesOf(context: PageContext, { assignments }: TicketDocument): Promise<Awaited<Html>> {
  const { items, next, gap, failure } = await documentsAt(context, assignments, 10);
  const isPartial = next ?? gap ?? isUnavailable(failure);
  if (items.length === 0) return isPartial ? html` · its assignees cannot be read just now` : NOTHING;
  return html` · assigned
  to${items.map((each) => html` ${context.link(asType(each, 'Relationship').object)}`)}${isPartial && html` ${context.link(assignments, 'and more')}`}`;
}

export const ticketView: View<Addressed<TicketDocument>> = async (context, ticket) => {
  const tracker = await context.client.read(ticket.managedBy ?? ticket.context).then(asTracker, ignoreRefusal);
  const [repository, offer] = [tracker && (await repositoryOf(context, tracker)), mergeOfferOf(ticket)];
  const branch = (end: MergeOffer['origin']): Html =>
    html`<code>${embeddedIn(end)?.name ?? 'the default branch'}</code>`;
  return {
    title: nameOf(ticket),
    main: html`<p>
        ${badge(stateOf(ticket))} ${ticket.isConfidential && badge('confidential')} #${ticket.number ?? 0} in
        ${context.link(repository ?? tracker, nameOf(repository ?? tracker ?? {}))}
        ${offer && html`${offer.origin && html`from ${branch(offer.origin)}`} into ${branch(offer.target)}`}${assigneesOf(context, ticket)}
      </p>
      ${repository && tracker && repositoryTabs(context, repository, sectionFor(tracker))}${cardOf(context, ticket)}${offer && changesOf(context, ticket, offer)}${discussionOf(context, ticket)}`,
  };
};

export const reviewThreadView: View<Addressed<ReviewThreadDocument>> = (context, thread) => ({
  title: 'A thread of a review',
  main: html`<p>${placeOf(context, thread)} in ${context.link(thread.context)}</p>
    ${cardOf(context, { ...thread, ...embeddedIn(thread.object) })}${discussionOf(context, thread)}`,
});

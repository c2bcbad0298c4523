import { html } from 'hono/html';
import { idOf, type Json, type JsonObject, numberIn, objectOf, originOf, termOf, textOf } from '#activitystreams';
import {
  approvalsOf,
  ClientError,
  ignoreRefusal,
  isUnavailable,
  mergeOfferOf,
  nameOf,
  narrowed,
  stateOf,
} from '#client';
import { addressOfForm, buttonOf, formOf } from '../forms/form.js';
import { TICKET_FORMS } from '../forms/ticket-forms.js';
import type { Html } from '../page.js';
import { alert, badge, NOTHING, prose, time, withQuery } from '../parts.js';
import { Visit } from '../visit.js';
import { introductionOf } from './actors.js';
import { pageOf } from './collections.js';
import { cardOf, entriesOf, invitationTo, restOf, sectionOf, type View } from './common.js';
import { discussionOf } from './discussion.js';
import { documentsAt, emptinessOf, itemsAt, placeIn, stepsOf } from './paging.js';
import { repositoryTabs } from './repository.js';

const MAX_DIFF_BYTES = 300_000;
const REVIEWS_PER_PAGE = 20;

const sectionFor = (tracker: JsonObject): string =>
  tracker.type === 'PatchTracker' ? 'Merge requests' : tracker.type === 'ReleaseTracker' ? 'Releases' : 'Issues';

async function repositoryOf({ client }: Visit, tracker: JsonObject): Promise<JsonObject | undefined> {
  return client
    .read(tracker.tracksTicketsFor ?? tracker.tracksPatchesFor ?? tracker.tracksReleasesFor)
    .catch(ignoreRefusal);
}

export const trackerView: View = async (visit, tracker) => {
  const [repository, section, id] = [await repositoryOf(visit, tracker), sectionFor(tracker), idOf(tracker)];
  const heading = {
    title: nameOf(repository ?? tracker),
    top: repository
      ? html`${introductionOf(visit, repository)}${repositoryTabs(visit, repository, section)}`
      : introductionOf(visit, tracker),
  };
  if (tracker.releases)
    return {
      title: heading.title,
      main: html`${heading.top}${sectionOf(visit, 'Releases', tracker.releases, 'None yet. Push an annotated tag to make one.', 50)}`,
    };

  const tickets = idOf(tracker.tickets);
  const [form, noun] =
    tracker.type === 'PatchTracker' ? [TICKET_FORMS.propose, 'a merge request'] : [TICKET_FORMS.open, 'an issue'];
  const confidential = await itemsAt(visit, visit.bearer && tracker.confidentialTickets, 20);
  return {
    title: heading.title,
    main: html`${heading.top}
      ${visit.bearer ? html`<p><a href="${withQuery(addressOfForm(form), { target: id })}">Open ${noun}</a></p>` : invitationTo(visit, `open ${noun}`)}
      ${
        (confidential.items.length > 0 || isUnavailable(confidential.failure)) &&
        html`<h2>Confidential</h2>
          ${entriesOf(visit, confidential.items, emptinessOf(confidential, ''))}${restOf(visit, tracker.confidentialTickets, confidential, 'More confidential issues')}`
      }
      <h2>Open ${section.toLowerCase()}</h2>
      ${await pageOf(visit, narrowed(tickets, { state: 'open' }), tickets ? 'None are open.' : 'Its server does not list them.')}
      ${tickets && html`<p>${visit.link(`${tickets}?state=closed`, `Closed ${section.toLowerCase()}`)}</p>`}`,
  };
};

async function diffOf(visit: Visit, address: string | undefined): Promise<Awaited<Html>> {
  if (!address || !originOf(address)) return NOTHING;
  const elsewhere = html`<p><a href="${address}">Read the whole diff</a></p>`;
  if (!visit.client.owns(address)) return elsewhere;
  // An answer that breaks off is no refusal, and leaves the diff just as unavailable.
  const bytes = await visit.client.call('GET', address).then(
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

async function reviewCardOf(visit: Visit, review: JsonObject, offer: JsonObject): Promise<Awaited<Html>> {
  const threads = await documentsAt(visit, review.reviewThreads);
  return html`<article class="card">
    <header>
      ${visit.link(review.attributedTo)} ${badge(termOf(review.verdict))}
      ${review.object !== offer.object && badge('of an earlier version')} ${time(review.published)}
    </header>
    ${prose(objectOf(review.attachment)?.content)}
    ${threads.items.toReversed().map((thread) => html`<blockquote>${placeOf(visit, thread)}${prose(objectOf(thread.object)?.content)}</blockquote>`)}
    ${threads.failure && alert('Its threads cannot be read just now.')}${restOf(visit, review.reviewThreads, threads, 'More threads')}
  </article>`;
}

async function changesOf(visit: Visit, ticket: JsonObject, offer: JsonObject): Promise<Awaited<Html>> {
  const [reviews, patchSet] = await Promise.all([
    documentsAt(visit, offer.reviews, REVIEWS_PER_PAGE, placeIn(visit, 'reviews')),
    visit.client.read(offer.object).catch(ignoreRefusal),
  ]);
  const cards = reviews.items.toReversed().map((review) => reviewCardOf(visit, review, offer));
  const commits =
    patchSet || !offer.object ? `Commits: ${numberIn(patchSet?.totalItems)}` : 'The commits are unavailable';
  const values = { id: idOf(ticket), version: idOf(offer.object) };
  return html`<h2>Changes</h2>
    <p class="dim">${visit.link(offer.object, commits)}. ${approvalsOf(offer)}.</p>
    ${alert(textOf(ticket.fetchFailure))}${diffOf(visit, idOf(offer.mrDiff))}
    <h2 id="reviews">Reviews</h2>
    ${stepsOf(visit, 'reviews', reviews, 'reviews')}
    ${cards.length > 0 ? cards : html`<p class="dim">${emptinessOf(reviews, 'None yet.')}</p>`}
    ${
      visit.bearer &&
      !ticket.isResolved &&
      html`<details>
        <summary>Review this version</summary>
        ${formOf(visit, TICKET_FORMS.review, values)}
      </details>`
    }
    ${
      !ticket.isResolved &&
      (await visit.holds('write', ticket.managedBy)) &&
      html`<p></p>
        ${buttonOf(visit, TICKET_FORMS.merge, values)}`
    }`;
}

function placeOf(visit: Visit, thread: JsonObject): Html {
  const { cqFile, cqLine, cqOutdated } = objectOf(thread.target) ?? {};
  return html`${visit.link(thread, `${textOf(cqFile) ?? ''}:${numberIn(cqLine)}`)} ${cqOutdated && badge('outdated')}
  ${thread.isResolved && badge('resolved')}`;
}

async function assigneesOf(visit: Visit, { assignments }: JsonObject): Promise<Awaited<Html>> {
  const { items, next, gap, failure } = await documentsAt(visit, assignments, 10);
  const isPartial = next ?? gap ?? isUnavailable(failure);
  if (items.length === 0) return isPartial ? html` · its assignees cannot be read just now` : NOTHING;
  return html` · assigned
  to${items.map(({ object }) => html` ${visit.link(object)}`)}${isPartial && html` ${visit.link(assignments, 'and more')}`}`;
}

export const ticketView: View = async (visit, ticket) => {
  const tracker = await visit.client.read(ticket.managedBy ?? ticket.context).catch(ignoreRefusal);
  const [repository, offer] = [tracker && (await repositoryOf(visit, tracker)), mergeOfferOf(ticket)];
  const branch = (end: Json | undefined): Html =>
    html`<code>${textOf(objectOf(end)?.name) ?? 'the default branch'}</code>`;
  return {
    title: nameOf(ticket),
    main: html`<p>
        ${badge(stateOf(ticket))} ${ticket.isConfidential && badge('confidential')} #${numberIn(ticket.number)} in
        ${visit.link(repository ?? tracker, nameOf(repository ?? tracker ?? {}))}
        ${offer && html`${offer.origin && html`from ${branch(offer.origin)}`} into ${branch(offer.target)}`}${assigneesOf(visit, ticket)}
      </p>
      ${repository && tracker && repositoryTabs(visit, repository, sectionFor(tracker))}${cardOf(visit, ticket)}${offer && changesOf(visit, ticket, offer)}${discussionOf(visit, ticket)}`,
  };
};

export const reviewThreadView: View = (visit, thread) => ({
  title: 'A thread of a review',
  main: html`<p>${placeOf(visit, thread)} in ${visit.link(thread.context)}</p>
    ${cardOf(visit, { ...thread, ...objectOf(thread.object) })}${discussionOf(visit, thread)}`,
});

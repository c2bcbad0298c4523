import { html } from 'hono/html';
import { idOf, type Json, type JsonObject, numberIn, objectOf, originOf, termOf, textOf } from '#activitystreams';
import { approvalsOf, ignoreRefusal, mergeOfferOf, nameOf, reviewsOf, stateOf, threadOf } from '#client';
import { addressOfForm, buttonOf, formOf } from '../forms/form.js';
import { TICKET_FORMS } from '../forms/ticket-forms.js';
import type { Html } from '../page.js';
import { alert, badge, NOTHING, prose, time, withQuery } from '../parts.js';
import { Visit } from '../visit.js';
import { introductionOf } from './actors.js';
import { pageOf } from './collections.js';
import { cardOf, entriesOf, invitationTo, sectionOf, someOf, type View } from './common.js';
import { repositoryTabs } from './repository.js';

const MAX_DIFF_BYTES = 300_000;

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
  const confidential = await someOf(visit, visit.bearer && tracker.confidentialTickets, 20);
  const open = await visit.client.read(tickets && `${tickets}?state=open`).catch(ignoreRefusal);
  return {
    title: heading.title,
    main: html`${heading.top}
      ${visit.bearer ? html`<p><a href="${withQuery(addressOfForm(form), { target: id })}">Open ${noun}</a></p>` : invitationTo(visit, `open ${noun}`)}
      ${
        confidential.length > 0 &&
        html`<h2>Confidential</h2>
          ${entriesOf(visit, confidential, '')}`
      }
      <h2>Open ${section.toLowerCase()}</h2>
      ${await pageOf(visit, open ?? {}, open ? 'None are open.' : 'They cannot be read just now.')}
      ${tickets && html`<p>${visit.link(`${tickets}?state=closed`, `Closed ${section.toLowerCase()}`)}</p>`}`,
  };
};

async function diffOf(visit: Visit, address: string | undefined): Promise<Awaited<Html>> {
  if (!address || !originOf(address)) return NOTHING;
  const elsewhere = html`<p><a href="${address}">Read the whole diff</a></p>`;
  const bytes = visit.client.owns(address)
    ? (await visit.client.call('GET', address).catch(ignoreRefusal))?.body
    : undefined;
  if (!bytes) return elsewhere;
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
    ${bytes.length > MAX_DIFF_BYTES && elsewhere}`;
}

async function changesOf(visit: Visit, ticket: JsonObject, offer: JsonObject): Promise<Awaited<Html>> {
  const [reviews, patchSet] = await Promise.all([
    reviewsOf(visit.client, ticket).catch(ignoreRefusal),
    visit.client.read(offer.object).catch(ignoreRefusal),
  ]);
  const cards = reviews?.map(
    ({ review, threads }) =>
      html`<article class="card">
        <header>
          ${visit.link(review.attributedTo)} ${badge(termOf(review.verdict))}
          ${review.object !== offer.object && badge('of an earlier version')} ${time(review.published)}
        </header>
        ${prose(objectOf(review.attachment)?.content)}
        ${threads.map((thread) => html`<blockquote>${placeOf(visit, thread)}${prose(objectOf(thread.object)?.content)}</blockquote>`)}
      </article>`,
  );
  const values = { id: idOf(ticket), version: idOf(offer.object) };
  return html`<h2>Changes</h2>
    <p class="dim">${visit.link(offer.object, `Commits: ${numberIn(patchSet?.totalItems)}`)}. ${approvalsOf(offer)}.</p>
    ${alert(textOf(ticket.fetchFailure))}${diffOf(visit, idOf(offer.mrDiff))}
    <h2>Reviews</h2>
    ${cards?.length ? cards : html`<p class="dim">None yet.</p>`}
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

async function discussionOf(visit: Visit, topic: JsonObject): Promise<Awaited<Html>> {
  const [id, thread] = [idOf(topic), await threadOf(visit.client, topic).catch(ignoreRefusal)];
  const reply = (comment: JsonObject): Html | false =>
    visit.bearer !== undefined &&
    html`<p class="dim"><a href="${withQuery('/forms/comment', { id, parent: idOf(comment) })}">Reply</a></p>`;
  const isAuthors =
    topic.type === 'Ticket' && !topic.isResolved && idOf(topic.attributedTo) === visit.bearer?.personUri;
  const mayResolve = !topic.isMerged && (isAuthors || (await visit.holds('triage', topic.managedBy)));
  const own = html`${visit.bearer && formOf(visit, TICKET_FORMS.comment, { id })}${mayResolve && buttonOf(visit, topic.isResolved ? TICKET_FORMS.reopen : TICKET_FORMS.close, { id })}`;
  return html`<h2>Discussion</h2>
    ${!thread?.length && html`<p class="dim">${thread ? 'Nobody has commented yet.' : 'The comments cannot be read just now.'}</p>`}
    ${thread?.map(({ comment, depth }) => cardOf(visit, comment, reply(comment), depth))}${visit.bearer ? own : invitationTo(visit, 'comment')}`;
}

export const ticketView: View = async (visit, ticket) => {
  const tracker = await visit.client.read(ticket.managedBy ?? ticket.context).catch(ignoreRefusal);
  const [repository, offer] = [tracker && (await repositoryOf(visit, tracker)), mergeOfferOf(ticket)];
  const branch = (end: Json | undefined): Html =>
    html`<code>${textOf(objectOf(end)?.name) ?? 'the default branch'}</code>`;
  const assignees = (await someOf(visit, ticket.assignments, 10)).map(({ object }) => html` ${visit.link(object)}`);
  return {
    title: nameOf(ticket),
    main: html`<p>
        ${badge(stateOf(ticket))} ${ticket.isConfidential && badge('confidential')} #${numberIn(ticket.number)} in
        ${visit.link(repository ?? tracker, nameOf(repository ?? tracker ?? {}))}
        ${offer && html`${offer.origin && html`from ${branch(offer.origin)}`} into ${branch(offer.target)}`}${assignees.length > 0 && html` · assigned to${assignees}`}
      </p>
      ${repository && tracker && repositoryTabs(visit, repository, sectionFor(tracker))}${cardOf(visit, ticket)}${offer && changesOf(visit, ticket, offer)}${discussionOf(visit, ticket)}`,
  };
};

export const reviewThreadView: View = (visit, thread) => ({
  title: 'A thread of a review',
  main: html`<p>${placeOf(visit, thread)} in ${visit.link(thread.context)}</p>
    ${cardOf(visit, { ...thread, ...objectOf(thread.object) })}${discussionOf(visit, thread)}`,
});

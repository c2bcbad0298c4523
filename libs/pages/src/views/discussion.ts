import { type ForgeFedDocument, type ReviewThreadDocument, type TicketDocument, withoutMarkup } from '#activitystreams';
import { type Addressed, threaded, withFilters } from '#client';
import { printable } from '#platform';
import type { PageContext } from '../context/page-context.js';
import { buttonOf, formOf } from '../forms/form.js';
import { TICKET_FORMS } from '../forms/ticket-forms.js';
import { withQuery } from '../html/components.js';
import { type Html, html } from '../html/template.js';
import { cardOf, signInPrompt } from './common.js';
import { cursorIn, documentsAt, emptyMessageOf, itemsAt, PAGE_SIZE, paginationOf } from './paging.js';

/** Each quotation is a request, and another server may be slow. The other replies only link to what they answer. */
const MAX_REMOTE_QUOTATIONS = 10;

type Topic = Addressed<TicketDocument | ReviewThreadDocument>;

/** What these replies answer, in the copies that the tracker shows. */
async function parentsOf(
  context: PageContext,
  topic: Topic,
  ids: readonly string[],
): Promise<Map<string | undefined, ForgeFedDocument>> {
  const asked = [...new Set(ids)].slice(0, context.client.owns(topic.id) ? PAGE_SIZE : MAX_REMOTE_QUOTATIONS);
  const parts = await Promise.all(asked.map((item) => itemsAt(context, withFilters(topic.replies, { item }))));
  return new Map(
    parts.flatMap(({ items }) => items.filter((item) => typeof item !== 'string')).map((parent) => [parent.id, parent]),
  );
}

function quotationOf(context: PageContext, id: string, parent: ForgeFedDocument | undefined): Html {
  if (parent?.type === 'Tombstone') return html`<p class="dim">In reply to a deleted comment</p>`;
  if (!parent) return html`<p class="dim">In reply to ${context.link(id, 'something earlier')}</p>`;
  const words = printable(withoutMarkup(parent.content ?? ''), 120) || 'a comment';
  return html`<p class="dim">In reply to ${context.link(parent.attributedTo)}: ${context.link(id, words)}</p>`;
}

/** The newest comments, or the part that the address names. A reply to what is in another part quotes that. */
async function commentsOf(context: PageContext, topic: Topic): Promise<Awaited<Html>> {
  const id = topic.id;
  const part = await documentsAt(context, topic.replies, PAGE_SIZE, cursorIn(context, 'comments'));
  const thread = threaded(part.items).map(({ comment, depth }) => ({
    comment,
    depth,
    answers: depth === 0 && comment.inReplyTo !== id ? comment.inReplyTo : undefined,
  }));
  const parents = await parentsOf(
    context,
    topic,
    thread.flatMap(({ answers }) => answers ?? []),
  );
  const cards = thread.map(({ comment, depth, answers }) =>
    cardOf(context, comment, {
      depth,
      preface: answers !== undefined && quotationOf(context, answers, parents.get(answers)),
      footer:
        context.bearer !== undefined &&
        html`<p class="dim"><a href="${withQuery('/forms/comment', { id, parent: comment.id })}">Reply</a></p>`,
    }),
  );
  return html`${paginationOf(context, 'comments', part, 'comments')}${
    cards.length > 0
      ? html`${cards}${paginationOf(context, 'comments', { ...part, gap: undefined }, 'comments')}`
      : html`<p class="dim">${emptyMessageOf(part, 'Nobody has commented yet.')}</p>`
  }`;
}

export async function discussionOf(context: PageContext, topic: Topic): Promise<Awaited<Html>> {
  const id = topic.id;
  const isAuthors = topic.type === 'Ticket' && !topic.isResolved && topic.attributedTo === context.bearer?.personUri;
  const isMerged = topic.type === 'Ticket' && topic.isMerged;
  const mayResolve = !isMerged && (isAuthors || (await context.holds('triage', topic.managedBy)));
  const own = html`${context.bearer && formOf(context, TICKET_FORMS.comment, { id })}${mayResolve && buttonOf(context, topic.isResolved ? TICKET_FORMS.reopen : TICKET_FORMS.close, { id })}`;
  return html`<h2 id="comments">Discussion</h2>
    ${await commentsOf(context, topic)}${context.bearer ? own : signInPrompt(context, 'comment')}`;
}

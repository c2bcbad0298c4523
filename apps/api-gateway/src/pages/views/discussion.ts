import { html } from 'hono/html';
import { idOf, isObject, type JsonObject, textOf, withoutMarkup } from '#activitystreams';
import { narrowed, threaded } from '#client';
import { PAGE_SIZE } from '#federation';
import { printable } from '#platform';
import { buttonOf, formOf } from '../forms/form.js';
import { TICKET_FORMS } from '../forms/ticket-forms.js';
import type { Html } from '../page.js';
import { withQuery } from '../parts.js';
import { Visit } from '../visit.js';
import { cardOf, invitationTo } from './common.js';
import { documentsAt, emptinessOf, itemsAt, placeIn, stepsOf } from './paging.js';

/** Each quotation is a request, and another server may be slow. The other replies only link to what they answer. */
const MAX_REMOTE_QUOTATIONS = 10;

/** What these replies answer, in the copies that the tracker shows. */
async function parentsOf(visit: Visit, topic: JsonObject, ids: readonly string[]): Promise<Map<string, JsonObject>> {
  const asked = [...new Set(ids)].slice(0, visit.client.owns(idOf(topic) ?? '') ? PAGE_SIZE : MAX_REMOTE_QUOTATIONS);
  const parts = await Promise.all(asked.map((item) => itemsAt(visit, narrowed(topic.replies, { item }))));
  return new Map(parts.flatMap(({ items }) => items.filter(isObject)).map((parent) => [idOf(parent) ?? '', parent]));
}

function quotationOf(visit: Visit, id: string, parent: JsonObject | undefined): Html {
  if (parent?.type === 'Tombstone') return html`<p class="dim">In reply to a deleted comment</p>`;
  if (!parent) return html`<p class="dim">In reply to ${visit.link(id, 'something earlier')}</p>`;
  const words = printable(withoutMarkup(textOf(parent.content) ?? ''), 120) || 'a comment';
  return html`<p class="dim">In reply to ${visit.link(parent.attributedTo)}: ${visit.link(id, words)}</p>`;
}

/** The newest comments, or the part that the address names. A reply to what is in another part quotes that. */
async function commentsOf(visit: Visit, topic: JsonObject): Promise<Awaited<Html>> {
  const id = idOf(topic);
  const part = await documentsAt(visit, topic.replies, PAGE_SIZE, placeIn(visit, 'comments'));
  const thread = threaded(part.items).map(({ comment, depth }) => ({
    comment,
    depth,
    answers: depth === 0 && idOf(comment.inReplyTo) !== id ? idOf(comment.inReplyTo) : undefined,
  }));
  const parents = await parentsOf(
    visit,
    topic,
    thread.flatMap(({ answers }) => answers ?? []),
  );
  const cards = thread.map(({ comment, depth, answers }) =>
    cardOf(visit, comment, {
      depth,
      preface: answers !== undefined && quotationOf(visit, answers, parents.get(answers)),
      footer:
        visit.bearer !== undefined &&
        html`<p class="dim"><a href="${withQuery('/forms/comment', { id, parent: idOf(comment) })}">Reply</a></p>`,
    }),
  );
  return html`${stepsOf(visit, 'comments', part, 'comments')}${
    cards.length > 0
      ? html`${cards}${stepsOf(visit, 'comments', { ...part, gap: undefined }, 'comments')}`
      : html`<p class="dim">${emptinessOf(part, 'Nobody has commented yet.')}</p>`
  }`;
}

export async function discussionOf(visit: Visit, topic: JsonObject): Promise<Awaited<Html>> {
  const id = idOf(topic);
  const isAuthors =
    topic.type === 'Ticket' && !topic.isResolved && idOf(topic.attributedTo) === visit.bearer?.personUri;
  const mayResolve = !topic.isMerged && (isAuthors || (await visit.holds('triage', topic.managedBy)));
  const own = html`${visit.bearer && formOf(visit, TICKET_FORMS.comment, { id })}${mayResolve && buttonOf(visit, topic.isResolved ? TICKET_FORMS.reopen : TICKET_FORMS.close, { id })}`;
  return html`<h2 id="comments">Discussion</h2>
    ${await commentsOf(visit, topic)}${visit.bearer ? own : invitationTo(visit, 'comment')}`;
}

import {
  addressOfFile,
  type AnyActorDocument,
  type Attachment,
  attachmentsOf,
  type CollectionReference,
  type ForgeFedDocument,
  idOf,
  isActivity,
  type ListedActivity,
  originOf,
  type Reference,
  typeNameOf,
  type WithAttachments,
  withoutMarkup,
} from '#activitystreams';
import { type Addressed, hostOf, includes, nameOf, quotedWord, stateOf, summarise } from '#client';
import { printable } from '#platform';
import { isMagnet } from '#sealed';
import type { PageContext } from '../context/page-context.js';
import { FILE_FORMS } from '../forms/file-forms.js';
import { buttonOf } from '../forms/form.js';
import { SOCIAL_FORMS } from '../forms/social-forms.js';
import { alert, badge, copyable, list, NOTHING, prose, time } from '../html/components.js';
import type { Page } from '../html/page.js';
import { type Html, html } from '../html/template.js';
import { emptyMessageOf, itemsAt, type Listing } from './paging.js';

export type View<Document = ForgeFedDocument> = (context: PageContext, document: Document) => Page | Promise<Page>;

export const excerpt = (markup = ''): Html => {
  const text = printable(withoutMarkup(markup), 200);
  return text ? html`<p dir="auto">${text}</p>` : NOTHING;
};

export function activityLine(context: PageContext, activity: ListedActivity): Html {
  const { text, link } = summarise(activity);
  return html`${context.link(activity.actor)} ${context.link(link, text)} ${time(activity.published)}`;
}

/** An entry of any collection. */
export function entryOf(context: PageContext, document: Reference): Html {
  if (typeof document === 'string') return context.link(document);
  const { type } = document;
  if (isActivity(document)) return activityLine(context, document);
  if (type === 'Relationship') return html`${context.link(document.object)} ${badge(document.instrument)}`;
  if (type === 'Commit')
    return html`${context.link(document, nameOf(document))}
      <code class="dim">${document.hash?.slice(0, 10)}</code> ${time(document.created)}`;
  const title = document.name ?? nameOf(document, context.tenant.origin);
  if (type === 'Ticket') {
    const author = document.attributedTo && html`by ${context.link(document.attributedTo)}`;
    return html`${context.link(document, title)} ${badge(stateOf(document))}
      <p class="dim">#${document.number ?? 0} ${author} ${time(document.published)}</p>`;
  }
  return html`${context.link(document, title)}
  ${badge(typeNameOf(document))}${excerpt(type === 'Note' || type === 'Release' ? document.content : document.name && document.summary)}`;
}

export const entriesOf = (context: PageContext, items: readonly Reference[], empty: Html | string): Html =>
  list(
    items.map((item) => entryOf(context, item)),
    empty,
  );

/** A repository lists only so many of its commits. */
const LATEST_COMMITS = 50;

/** What a list leaves out that no link leads to. */
export function gapsOf(collection: CollectionReference | undefined, { items, next, gap }: Listing<Reference>): Html {
  const isLog = URL.parse(idOf(collection) ?? '')?.pathname.endsWith('/commits');
  return html`${alert(gap)}${isLog && !next && items.length === LATEST_COMMITS && html`<p class="dim">Only the latest ${LATEST_COMMITS} commits are listed. A clone has them all.</p>`}`;
}

/** For a list of which only the start is shown. */
export function restOf(
  context: PageContext,
  collection: CollectionReference | undefined,
  part: Listing<Reference>,
  text: string,
): Html {
  const more = context.hrefOf(collection) ? context.link(collection, text) : 'There are more, which have no address.';
  return html`${gapsOf(collection, part)}${part.next && html`<p>${more}</p>`}`;
}

/** The first few of a collection, with a link to the rest. */
export async function sectionOf(
  context: PageContext,
  heading: string,
  collection: CollectionReference | undefined,
  empty: string,
  most = 10,
): Promise<Awaited<Html>> {
  if (!collection) return NOTHING;
  const part = await itemsAt(context, collection, most);
  return html`<h2>${heading}</h2>
    ${entriesOf(context, part.items, emptyMessageOf(part, empty))}${restOf(context, collection, part, `More ${heading.toLowerCase()}`)}`;
}

export function attachmentLinks(context: PageContext, document: WithAttachments): Html {
  const files = attachmentsOf(document).flatMap((file) => {
    const [url, name] = [addressOfFile(file), file.name];
    if (isMagnet(url))
      return [
        html`<p><bdi>${name ?? 'A sealed file'}</bdi></p>
          ${buttonOf(context, FILE_FORMS.download, { magnet: url, name })}`,
      ];
    return url && originOf(url)
      ? [html`<p><a href="${url}" rel="nofollow noopener noreferrer">${name ?? url}</a></p>`]
      : [];
  });
  return html`${files}`;
}

interface CardOptions {
  readonly preface?: Html | false;
  readonly footer?: Html | false;
  readonly depth?: number;
}

/** Something that somebody wrote. */
export function cardOf(
  context: PageContext,
  object: Attachment & WithAttachments,
  { preface, footer, depth = 0 }: CardOptions = {},
): Html {
  const style = `card depth-${Math.min(depth, 2)}`;
  if (object.type === 'Tombstone')
    return html`<article class="${style}"><p class="dim">This was deleted.</p></article>`;
  const isSealed = object.content?.includes('BEGIN AGE ENCRYPTED FILE');
  return html`<article class="${style}">
    <header>
      ${object.attributedTo && context.link(object.attributedTo)} ${time(object.published)}
      ${object.updated && badge('edited')}
    </header>
    ${preface}${
      isSealed &&
      html`<p>This is sealed. If it is for you, open it with:</p>
        ${copyable(`bellows open ${quotedWord(object.id ?? '')}`)}`
    }
    ${object.content ? prose(object.content) : html`<p class="dim">There is no text.</p>`}${attachmentLinks(context, object)}${footer}
  </article>`;
}

/** A button for someone who is signed in, and for anyone else what to do on their own server. */
export async function followingOf(
  context: PageContext,
  { id, preferredUsername: handle }: Addressed<AnyActorDocument>,
): Promise<Awaited<Html>> {
  const { client, bearer } = context;
  if (bearer?.personUri === id) return NOTHING;
  if (!bearer) {
    return html`<h2>Follow</h2>
      <p class="dim">Paste this into the search box of your own server.</p>
      ${copyable(handle ? `@${handle}@${hostOf(id)}` : id)}`;
  }
  const isFollowing = await includes(client, (await client.me()).following, id);
  return html`<h2>Follow</h2>
    ${buttonOf(context, isFollowing ? SOCIAL_FORMS.unfollow : SOCIAL_FORMS.follow, { id })}`;
}

/** What a stranger is told in place of a form. */
export const signInPrompt = (context: PageContext, deed: string): Html =>
  html`<p class="dim">
    To ${deed}, <a href="${context.signInHref}">sign in</a>, or paste this page's address into the search box of your
    own server.
  </p>`;

import {
  idOf,
  idsOf,
  type Json,
  type JsonObject,
  many,
  objectOf,
  RESOURCE_TYPES,
  termOf,
  textOf,
  typeOf,
  withoutMarkup,
} from '#activitystreams';
import { nameOf } from '#client';
import { printable } from '#platform';
import type { PageContext } from '../context/page-context.js';
import { alert, badge, copyable, list, NOTHING, prose, time, withQuery } from '../html/components.js';
import { type Html, html } from '../html/template.js';
import { attachmentLinks, followingOf, restOf, sectionOf, type View } from './common.js';
import { documentsAt, emptyMessageOf } from './paging.js';

const COLLECTIONS: Readonly<Record<string, string>> = {
  components: 'Components',
  subprojects: 'Subprojects',
  teamResources: 'Resources',
  subteams: 'Subteams',
  releases: 'Releases',
  roadmapMilestones: 'Milestones',
  workflowFields: 'Fields',
  workflowEnums: 'Enums',
};

export function introductionOf(context: PageContext, actor: JsonObject): Html {
  const host = context.client.owns(idOf(actor) ?? '') ? undefined : URL.parse(idOf(actor) ?? '')?.host;
  const marks = [
    actor.type === 'Application' && actor.attachment ? 'Feed' : typeOf(actor),
    actor.visibility === 'public' ? undefined : textOf(actor.visibility),
    actor.isArchived ? 'archived' : undefined,
    actor.endTime ? 'pseudonym' : undefined,
  ];
  return html`<p>${marks.map((mark) => html`${badge(mark)} `)}${host && html`<span class="dim">on ${host}</span>`}</p>
    ${prose(actor.summary)}`;
}

/** The feeds by which Mastodon, or a feed reader, follows it. */
export async function feedsOf(context: PageContext, { streams }: JsonObject): Promise<Awaited<Html>> {
  const feeds = await documentsAt(context, { orderedItems: many(streams) }, 10);
  const entries = feeds.items.map(
    (feed) =>
      html`<p class="dim">${context.link(feed, nameOf(feed))}, for Mastodon and feed readers</p>
        ${copyable(`@${textOf(feed.preferredUsername) ?? ''}@${URL.parse(idOf(feed) ?? '')?.host ?? ''}`)}`,
  );
  return html`${entries}${restOf(context, undefined, feeds, '')}`;
}

export async function peopleOf(context: PageContext, actor: JsonObject): Promise<Awaited<Html>> {
  const invite =
    (await context.holds('admin', actor)) &&
    html`<p><a href="${withQuery('/forms/invite', { id: idOf(actor), role: 'write' })}">Invite someone</a></p>`;
  return html`${sectionOf(context, actor.members ? 'Members' : 'Collaborators', actor.collaborators, 'None.')}${invite}`;
}

/** What an outbox's latest activities wrote. A feed's Note leads to what it tells of. */
async function notesOf(context: PageContext, heading: string, outbox: Json | undefined): Promise<Awaited<Html>> {
  if (!outbox) return NOTHING;
  const latest = await documentsAt(context, outbox);
  const notes = latest.items
    .map(({ type, object }) => (type === 'Create' ? objectOf(object) : undefined))
    .filter((note) => note?.type === 'Note');
  const entries = notes
    .slice(0, 10)
    .map(
      (note = {}) =>
        html`${context.link(note.url ?? note, textOf(note.name) ?? printable(withoutMarkup(textOf(note.content) ?? 'A Note'), 120))}
        ${time(note.published)}`,
    );
  return html`<h2>${heading}</h2>
    ${list(entries, latest.failure ? emptyMessageOf(latest, '') : 'Nothing lately.')}${alert(latest.gap)}
    <p class="dim">${context.link(outbox, 'Every activity')}</p>`;
}

/** A person, a project, a team, a feed, or any other actor without a page of its own kind. */
export const actorView: View = (context, actor) => {
  const sections = Object.entries(COLLECTIONS).map(([property, heading]) =>
    sectionOf(context, heading, actor[property], 'None yet.', 20),
  );
  const isResource = RESOURCE_TYPES.has(typeOf(actor) ?? '');
  const news = idsOf(actor.streams).map((feed) => `${feed}/outbox`)[0];
  const keys =
    actor.type === 'Person' &&
    context.client.owns(idOf(actor) ?? '') &&
    html`<p><a href="/${textOf(actor.preferredUsername)}.keys">SSH keys</a></p>`;
  return {
    title: textOf(actor.name) ?? nameOf(actor, context.tenant.origin),
    main: html`${introductionOf(context, actor)}
      <div class="columns">
        <div>
          ${sections}${notesOf(context, 'News', news)}${!isResource && notesOf(context, 'Posts', actor.outbox)}
          ${
            actor.availableActorTypes &&
            html`<h2>What it makes</h2>
              <p>${many(actor.availableActorTypes).map(termOf).join(', ')}</p>`
          }
        </div>
        <aside>
          ${followingOf(context, actor)}${feedsOf(context, actor)}${attachmentLinks(context, actor)}${keys}${peopleOf(context, actor)}
        </aside>
      </div>`,
  };
};

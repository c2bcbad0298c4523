import {
  type AnyActorDocument,
  asType,
  type CollectionReference,
  embeddedIn,
  type ForgeFedDocument,
  RESOURCE_TYPES,
  toArray,
  typeNameOf,
  withoutMarkup,
} from '#activitystreams';
import { type Addressed, hostOf, nameOf } from '#client';
import { printable } from '#platform';
import type { PageContext } from '../context/page-context.js';
import { alert, badge, copyable, list, NOTHING, prose, time, withQuery } from '../html/components.js';
import { type Html, html } from '../html/template.js';
import { attachmentLinks, followingOf, restOf, sectionOf, type View } from './common.js';
import { documentsAt, emptyMessageOf } from './paging.js';

const COLLECTIONS = {
  components: 'Components',
  subprojects: 'Subprojects',
  teamResources: 'Resources',
  subteams: 'Subteams',
  releases: 'Releases',
  roadmapMilestones: 'Milestones',
  workflowFields: 'Fields',
  workflowEnums: 'Enums',
} as const;

type Actor = Addressed<AnyActorDocument & ForgeFedDocument>;

export function introductionOf(context: PageContext, actor: Actor): Html {
  const host = context.client.owns(actor.id) ? undefined : hostOf(actor.id);
  const marks = [
    actor.type === 'Application' && actor.attachment ? 'Feed' : typeNameOf(actor),
    actor.visibility === 'public' ? undefined : actor.visibility,
    actor.isArchived ? 'archived' : undefined,
    actor.endTime ? 'pseudonym' : undefined,
  ];
  return html`<p>${marks.map((mark) => html`${badge(mark)} `)}${host && html`<span class="dim">on ${host}</span>`}</p>
    ${prose(actor.summary)}`;
}

/** The feeds by which Mastodon, or a feed reader, follows it. */
export async function feedsOf(context: PageContext, { streams = [] }: AnyActorDocument): Promise<Awaited<Html>> {
  const feeds = await documentsAt(context, { type: 'Collection', orderedItems: streams }, 10);
  const entries = feeds.items
    .map((feed) => asType(feed, 'Application'))
    .map(
      (feed) =>
        html`<p class="dim">${context.link(feed, nameOf(feed))}, for Mastodon and feed readers</p>
          ${copyable(`@${feed.preferredUsername ?? ''}@${hostOf(feed.id)}`)}`,
    );
  return html`${entries}${restOf(context, undefined, feeds, '')}`;
}

export async function peopleOf(context: PageContext, actor: Actor): Promise<Awaited<Html>> {
  const invite =
    (await context.holds('admin', actor)) &&
    html`<p><a href="${withQuery('/forms/invite', { id: actor.id, role: 'write' })}">Invite someone</a></p>`;
  return html`${sectionOf(context, actor.members ? 'Members' : 'Collaborators', actor.collaborators, 'None.')}${invite}`;
}

/** What an outbox's latest activities wrote. A feed's Note leads to what it tells of. */
async function notesOf(
  context: PageContext,
  heading: string,
  outbox: CollectionReference | undefined,
): Promise<Awaited<Html>> {
  if (!outbox) return NOTHING;
  const latest = await documentsAt(context, outbox);
  const notes = latest.items
    .map((activity) => (activity.type === 'Create' ? embeddedIn(activity.object) : undefined))
    .filter((note) => note?.type === 'Note');
  const entries = notes
    .slice(0, 10)
    .map(
      (note) =>
        html`${context.link(toArray(note.url)[0] ?? note, note.name ?? printable(withoutMarkup(note.content ?? 'A Note'), 120))}
        ${time(note.published)}`,
    );
  return html`<h2>${heading}</h2>
    ${list(entries, latest.failure ? emptyMessageOf(latest, '') : 'Nothing lately.')}${alert(latest.gap)}
    <p class="dim">${context.link(outbox, 'Every activity')}</p>`;
}

/** A person, a project, a team, a feed, or any other actor without a page of its own kind. */
export const actorView: View<Actor> = (context, actor) => {
  const sections = Object.entries(COLLECTIONS).map(([property, heading]) =>
    sectionOf(context, heading, actor[property as keyof typeof COLLECTIONS], 'None yet.', 20),
  );
  const isResource = RESOURCE_TYPES.has(actor.type ?? '');
  const news = actor.streams?.map((feed) => `${feed}/outbox`)[0];
  const keys =
    actor.type === 'Person' &&
    context.client.owns(actor.id) &&
    html`<p><a href="/${actor.preferredUsername}.keys">SSH keys</a></p>`;
  return {
    title: actor.name ?? nameOf(actor, context.tenant.origin),
    main: html`${introductionOf(context, actor)}
      <div class="columns">
        <div>
          ${sections}${notesOf(context, 'News', news)}${!isResource && notesOf(context, 'Posts', actor.outbox)}
          ${
            actor.availableActorTypes &&
            html`<h2>What it makes</h2>
              <p>${actor.availableActorTypes.join(', ')}</p>`
          }
        </div>
        <aside>
          ${followingOf(context, actor)}${feedsOf(context, actor)}${attachmentLinks(context, actor)}${keys}${peopleOf(context, actor)}
        </aside>
      </div>`,
  };
};

import { html } from 'hono/html';
import { idOf, idsOf, type JsonObject, objectOf, originOf, textOf } from '#activitystreams';
import { ClientError, ignoreRefusal, nameOf, quotedWord } from '#client';
import type { Html } from '../page.js';
import { badge, copyable, NOTHING, prose, tabs, time, withQuery } from '../parts.js';
import { Visit } from '../visit.js';
import { feedsOf, introductionOf, peopleOf } from './actors.js';
import { entriesOf, followingOf, sectionOf, type View } from './common.js';

export function repositoryTabs(visit: Visit, repository: JsonObject, current: string): Html {
  const links = {
    Code: repository.id,
    Issues: repository.ticketsTrackedBy,
    'Merge requests': repository.sendPatchesTo,
    Releases: repository.releasesTrackedBy,
  };
  return tabs(
    'Repository',
    Object.entries(links).map(([text, id]) => [text, visit.hrefOf(id)]),
    current,
  );
}

async function readmeOf(visit: Visit, repository: JsonObject): Promise<Awaited<Html>> {
  try {
    const { name, content } = await visit.client.read(repository.readme);
    return await html`<article class="card">
      <header>${textOf(name)}</header>
      ${prose(content)}
    </article>`;
  } catch (error) {
    if (!(error instanceof ClientError)) throw error;
    return error.status >= 500 ? html`<p class="dim">The README is unavailable just now.</p>` : NOTHING;
  }
}

async function codeOf(visit: Visit, repository: JsonObject): Promise<Awaited<Html>> {
  const home = idsOf(repository.url).find(originOf);
  if (!repository.commits)
    return html`<p>
      Its code is kept
      ${home ? html`at <a href="${home}" rel="nofollow noopener noreferrer">${home}</a>` : 'elsewhere'}.
    </p>`;
  const [readme, commits] = await Promise.all([
    readmeOf(visit, repository),
    visit.client.items(repository.commits, 6).catch(ignoreRefusal),
  ]);
  const [address, isGit] = [idOf(repository.pushUri), repository.versionControlSystem === 'git'];
  if (commits?.length === 0)
    return html`<h2>Nothing has been pushed yet</h2>
      ${
        address &&
        html`${copyable(isGit ? `git push ${quotedWord(address)} main` : `darcs push ${quotedWord(address)}`)}
          <p class="dim">
            Over HTTP, git takes your username, and a token from <a href="/me/settings">your settings</a> as the
            password.
          </p>`
      }`;
  return html`${readme}
    <h2>Commits</h2>
    ${entriesOf(visit, commits?.slice(0, 5) ?? [], 'The commits are unavailable just now.')}${commits?.length === 6 && html`<p>${visit.link(repository.commits, 'More commits')}</p>`}`;
}

export const repositoryView: View = async (visit, repository) => {
  const releases = repository.releasesTrackedBy
    ? await visit.client.read(repository.releasesTrackedBy).catch(ignoreRefusal)
    : undefined;
  const source = repository.origin ?? repository.mirrors;
  return {
    title: nameOf(repository),
    main: html`${introductionOf(visit, repository)}${source && html`<p class="dim">${repository.mirrors ? 'A mirror' : 'A fork'} of ${visit.link(source)}</p>`}
      ${repositoryTabs(visit, repository, 'Code')}
      <div class="columns">
        <div>
          ${codeOf(visit, repository)}${sectionOf(visit, 'Branches', repository.branches, 'None yet.')}${sectionOf(visit, 'Releases', releases?.releases, 'None yet. Push an annotated tag to make one.', 3)}
        </div>
        <aside>
          <h2>Clone</h2>
          ${idsOf(repository.cloneUri).map(copyable)}
          ${visit.bearer && html`<p><a href="${withQuery('/forms/create', { origin: idOf(repository), name: nameOf(repository), visibility: repository.visibility === 'private' ? 'private' : undefined })}">Fork it</a></p>`}
          ${followingOf(visit, repository)}${feedsOf(visit, repository)}${peopleOf(visit, repository)}
        </aside>
      </div>`,
  };
};

export const branchView: View = (visit, branch) => ({
  title: nameOf(branch),
  main: html`<p>${badge('Branch')} of ${visit.link(branch.context)}</p>
    ${sectionOf(visit, 'Commits', `${idOf(branch.context) ?? ''}/commits?ref=${encodeURIComponent((textOf(branch.ref) ?? '').toWellFormed())}`, 'None.', 50)}`,
});

export const commitView: View = (visit, commit) => {
  const description = textOf(objectOf(commit.description)?.content);
  return {
    title: nameOf(commit),
    main: html`<p>
        ${badge('Commit')} in ${visit.link(commit.context)}, by ${visit.link(commit.attributedTo)}
        ${time(commit.created)}
      </p>
      ${description && html`<pre>${description}</pre>`}${copyable(textOf(commit.hash))}`,
  };
};

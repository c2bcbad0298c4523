import { type BranchDocument, type CommitDocument, originOf, type RepositoryDocument, toArray } from '#activitystreams';
import { type Addressed, ClientError, ignoreRefusal, nameOf, quotedWord } from '#client';
import type { PageContext } from '../context/page-context.js';
import { badge, copyable, NOTHING, prose, tabs, time, withQuery } from '../html/components.js';
import { type Html, html } from '../html/template.js';
import { feedsOf, introductionOf, peopleOf } from './actors.js';
import { entriesOf, followingOf, sectionOf, type View } from './common.js';

export function repositoryTabs(context: PageContext, repository: RepositoryDocument, current: string): Html {
  const links = {
    Code: repository.id,
    Issues: repository.ticketsTrackedBy,
    'Merge requests': repository.sendPatchesTo,
    Releases: repository.releasesTrackedBy,
  };
  return tabs(
    'Repository',
    Object.entries(links).map(([text, id]) => [text, context.hrefOf(id)]),
    current,
  );
}

async function readmeOf(context: PageContext, repository: RepositoryDocument): Promise<Awaited<Html>> {
  try {
    const { name, content } = await context.client.read(repository.readme);
    return await html`<article class="card">
      <header>${name}</header>
      ${prose(content)}
    </article>`;
  } catch (error) {
    if (!(error instanceof ClientError)) throw error;
    return error.status >= 500 ? html`<p class="dim">The README is unavailable just now.</p>` : NOTHING;
  }
}

async function codeOf(context: PageContext, repository: RepositoryDocument): Promise<Awaited<Html>> {
  const home = toArray(repository.url).find(originOf);
  if (!repository.commits)
    return html`<p>
      Its code is kept
      ${home ? html`at <a href="${home}" rel="nofollow noopener noreferrer">${home}</a>` : 'elsewhere'}.
    </p>`;
  const [readme, commits] = await Promise.all([
    readmeOf(context, repository),
    context.client.items(repository.commits, 6).catch(ignoreRefusal),
  ]);
  const [address, isGit] = [repository.pushUri?.[0], repository.versionControlSystem === 'git'];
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
    ${entriesOf(context, commits?.slice(0, 5) ?? [], 'The commits are unavailable just now.')}${commits?.length === 6 && html`<p>${context.link(repository.commits, 'More commits')}</p>`}`;
}

export const repositoryView: View<Addressed<RepositoryDocument>> = async (context, repository) => {
  const releases = repository.releasesTrackedBy
    ? await context.client.readAs('ReleaseTracker', repository.releasesTrackedBy).catch(ignoreRefusal)
    : undefined;
  const source = repository.origin ?? repository.mirrors;
  return {
    title: nameOf(repository),
    main: html`${introductionOf(context, repository)}${source && html`<p class="dim">${repository.mirrors ? 'A mirror' : 'A fork'} of ${context.link(source)}</p>`}
      ${repositoryTabs(context, repository, 'Code')}
      <div class="columns">
        <div>
          ${codeOf(context, repository)}${sectionOf(context, 'Branches', repository.branches, 'None yet.')}${sectionOf(context, 'Releases', releases?.releases, 'None yet. Push an annotated tag to make one.', 3)}
        </div>
        <aside>
          <h2>Clone</h2>
          ${repository.cloneUri?.map(copyable)}
          ${context.bearer && html`<p><a href="${withQuery('/forms/create', { origin: repository.id, name: nameOf(repository), visibility: repository.visibility === 'private' ? 'private' : undefined })}">Fork it</a></p>`}
          ${followingOf(context, repository)}${feedsOf(context, repository)}${peopleOf(context, repository)}
        </aside>
      </div>`,
  };
};

export const branchView: View<BranchDocument> = (context, branch) => ({
  title: nameOf(branch),
  main: html`<p>${badge('Branch')} of ${context.link(branch.context)}</p>
    ${sectionOf(context, 'Commits', `${branch.context ?? ''}/commits?ref=${encodeURIComponent((branch.ref ?? '').toWellFormed())}`, 'None.', 50)}`,
});

export const commitView: View<CommitDocument> = (context, commit) => {
  const description = commit.description?.content;
  return {
    title: nameOf(commit),
    main: html`<p>
        ${badge('Commit')} in ${context.link(commit.context)}, by ${context.link(commit.attributedTo)}
        ${time(commit.created)}
      </p>
      ${description && html`<pre>${description}</pre>`}${copyable(commit.hash)}`,
  };
};

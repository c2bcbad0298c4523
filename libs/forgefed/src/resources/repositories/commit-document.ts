import { escapeHtml, type JsonObject } from '#activitystreams';
import { slugOf } from '#federation';
import type { CommitRange, Signoff } from '#vcs';
import type { ReportedCommit } from './forge-event.js';

const MAX_TITLE = 500;

/** Twenty of these, at their worst in JSON, stay within a peer's limit of 1 MiB. */
const MAX_LISTED_DESCRIPTION = 4000;

export const cut = (text: string, length: number): string =>
  text.length > length ? `${text.slice(0, length).toWellFormed()}…` : text;

/** Anyone can put any address in a commit, so it is never taken for a local person. */
function mailto({ email }: Signoff): string | undefined {
  return email && email.length <= 254 ? `mailto:${encodeURIComponent(email).replaceAll('%40', '@')}` : undefined;
}

/** A Push's `object`. */
export function commitCollection(repositoryUri: string | undefined, { commits, total }: CommitRange): JsonObject {
  return {
    type: 'OrderedCollection',
    totalItems: total,
    orderedItems: commits.map((commit) => commitDocument(repositoryUri, commit, MAX_LISTED_DESCRIPTION)),
  };
}

/** Without a repository that serves it, a commit has no id. */
export function commitDocument(
  repositoryUri: string | undefined,
  commit: ReportedCommit,
  maxDescription = Infinity,
): JsonObject {
  const { hash, url, author, committer, title, description } = commit;
  return {
    id: repositoryUri && `${new URL(repositoryUri).origin}/commits/${slugOf(repositoryUri)}-${hash}`,
    type: 'Commit',
    context: repositoryUri,
    url,
    hash,
    attributedTo: mailto(author),
    created: author.at?.toISOString(),
    committedBy: mailto(committer),
    committed: committer.at?.toISOString(),
    summary: escapeHtml(cut(title, MAX_TITLE)),
    description: description ? { mediaType: 'text/plain', content: cut(description, maxDescription) } : undefined,
  };
}

import { escapeHtml, type JsonObject } from '#activitystreams';
import { slugOf } from '#federation';
import type { Commit, Signoff } from '#vcs';

const MAX_TITLE = 500;

/** Twenty of these, at their worst in JSON, stay within a peer's limit of 1 MiB. */
export const MAX_LISTED_DESCRIPTION = 4000;

const cut = (text: string, length: number): string =>
  text.length > length ? `${text.slice(0, length).toWellFormed()}…` : text;

/** Anyone can put any address in a commit, so it is never taken for a local person. */
function mailto({ email }: Signoff): string | undefined {
  return email && email.length <= 254 ? `mailto:${encodeURIComponent(email).replaceAll('%40', '@')}` : undefined;
}

export function commitDocument(repositoryUri: string, commit: Commit, maxDescription = Infinity): JsonObject {
  const { hash, author, committer, title, description } = commit;
  return {
    id: `${new URL(repositoryUri).origin}/commits/${slugOf(repositoryUri)}-${hash}`,
    type: 'Commit',
    context: repositoryUri,
    hash,
    attributedTo: mailto(author),
    created: author.at?.toISOString(),
    committedBy: mailto(committer),
    committed: committer.at?.toISOString(),
    summary: escapeHtml(cut(title, MAX_TITLE)),
    description: description ? { mediaType: 'text/plain', content: cut(description, maxDescription) } : undefined,
  };
}

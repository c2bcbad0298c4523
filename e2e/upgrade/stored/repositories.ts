import { grantFor, invite, link } from '../../support/access.js';
import { startProject } from '../../support/forge.js';
import { WorkTree } from '../../support/git.js';
import { startGitServer } from '../../support/git-server.js';
import { Instance } from '../../support/instance.js';
import { startDarcs } from '../darcs.js';
import { FORGE_PAGE, reportRelease } from '../release.js';
import type { Accounts } from './accounts.js';

/** Repositories of each kind. */
export async function fillRepositories(instance: Instance, { owner, visitor, keys }: Accounts) {
  const [widget, secret, darcs] = await Promise.all([
    startProject(owner, { summary: 'A <b>small</b> widget', topics: ['tools'] }, { 'README.md': '# Hello, *all*\n' }),
    startProject(owner, { name: 'secret', visibility: 'private' }),
    startDarcs(owner, keys.owner),
  ]);
  await widget.tree.git('tag', '-a', 'v1', '-m', 'The *first*');
  await widget.tree.git('push', 'origin', 'v1', 'main:refs/heads/größe', 'main:refs/heads/gone');
  await widget.tree.git('push', 'origin', ':gone');

  // This gives the owner's known_hosts the release's host key.
  await Object.assign(new WorkTree(), { env: keys.owner.env }).git('ls-remote', widget.repository.cloneUri[1]);

  const cloneUri = (await startGitServer()).serve(widget.tree);
  const bare = { ticketsTrackedBy: false, sendPatchesTo: false, releasesTrackedBy: false };
  const [fork, mirror, archived, deleted, attached] = await Promise.all([
    visitor.createRepository('fork', { ...bare, origin: widget.repository.id }),
    visitor.createRepository('mirror', { ...bare, mirrors: widget.repository.id }),
    owner.createRepository('archived', { ...bare, visibility: 'closed', isFederated: false }),
    owner.createRepository('deleted', bare),
    instance.admin(`/tenants/${instance.host}/repositories`, {
      owner: 'owner',
      forge: 'github',
      url: FORGE_PAGE,
      name: 'attached',
      cloneUri,
    }),
  ]);
  await owner.request({ type: 'Edit', object: { id: archived.id, isArchived: true } });
  await owner.request({ type: 'Delete', object: deleted.id });
  await reportRelease(attached.webhook, 'v1', 'the first delivery');
  return { widget, secret, darcs, fork, mirror, archived, attached };
}

export type Repositories = Awaited<ReturnType<typeof fillRepositories>>;

/** Roles that are held directly, through a project and a team on another tenant, no longer, and not yet. */
export async function fillAccess({ owner, member, stranger, visitor }: Accounts, { widget, secret }: Repositories) {
  const [project, team] = await Promise.all([
    owner.create({ type: 'Project', name: 'suite' }),
    visitor.create({ type: 'Team', name: 'crew', roleFilter: { Repository: 'write' } }),
    owner.create({ type: 'Factory', name: 'Teams', availableActorTypes: 'Team' }),
    invite(owner, secret.repository, member, 'write'),
  ]);
  await link(owner, project.components, secret.repository, owner);
  await link(owner, project.teams, team, visitor, 'write');
  const teamGrant = await grantFor(visitor, secret.repository);

  const revokedGrant = await invite(owner, secret.repository, stranger, 'triage');
  await owner.request({ type: 'Remove', object: stranger.id, origin: secret.repository.id });
  const { object: invitation } = await owner.request({
    type: 'Invite',
    object: member.id,
    target: widget.repository.collaborators,
  });
  const join = await stranger.post({ type: 'Join', object: project.id, instrument: 'visit' });
  return { project, team, teamGrant, revokedGrant, invitation, join };
}

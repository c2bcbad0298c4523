import path from 'node:path';
import {
  type AnyActorDocument,
  asType,
  escapeHtml,
  idOf,
  type JsonObject,
  originOf,
  withoutUndefined,
} from '#activitystreams';
import {
  type Addressed,
  ClientError,
  createResource,
  grantedResources,
  holds,
  idFor,
  includes,
  listOf,
  lookUp,
  markdown,
  nameOf,
  Unanswered,
} from '#client';
import {
  BODY,
  bodyIn,
  type Definition,
  type Invocation,
  made,
  nameResolver,
  type Printout,
  reported,
  table,
} from './command.js';
import { REPOSITORY, repositoryIn } from './working-copy.js';

const SETTINGS = {
  '-d, --description <text>': 'what it is for',
  '--private': 'hide it from everyone who has no role in it',
  '--factory <factory>': "the Factory that makes it; by default, your server's",
};

async function create({ client, given, has }: Invocation, object: JsonObject): Promise<Printout> {
  const settings = {
    summary: given.description && escapeHtml(given.description),
    visibility: has('private') ? 'private' : undefined,
  };
  const resource = await createResource(
    client,
    { ...object, ...withoutUndefined(settings) },
    given.factory && (await idFor(client, given.factory, 'Factory')),
  );
  const clone = resource.type === 'Repository' ? resource.cloneUri?.[0] : undefined;
  return made(`Created ${nameOf(resource)}.${clone ? ` Clone it from ${clone}` : ''}`, resource);
}

const listing = (type: string): Definition => ({
  usage: 'list',
  description: 'list those in which you have a role',
  async run({ client }) {
    const granted = reported(await grantedResources(client, { types: [type] }));
    return table(
      granted.map(({ resource }) => resource),
      granted.map(({ resource, role }) => ({
        name: nameOf(resource),
        role,
        visibility: 'visibility' in resource ? resource.visibility : undefined,
        id: resource.id,
      })),
    );
  },
});

export const REPO: readonly Definition[] = [
  {
    usage: 'create <name>',
    description: 'create a repository, with trackers for issues, merge requests and releases',
    options: { ...SETTINGS, '--darcs': 'use Darcs instead of git' },
    example: 'repo create widget --description "A small widget"',
    run: (invocation) =>
      create(invocation, {
        type: 'Repository',
        name: invocation.given.name,
        versionControlSystem: invocation.has('darcs') ? 'darcs' : undefined,
      }),
  },
  {
    usage: 'fork <repository>',
    description: 'copy a repository, from any server or git address, to yours',
    options: { '--name <name>': "by default, the original's", ...SETTINGS },
    example: 'repo fork widget-releases@forge.example',
    async run(invocation) {
      const {
        client,
        given: { repository = '', name },
      } = invocation;
      const source: AnyActorDocument = await lookUp(client, repository, 'Repository').catch((error: unknown) => {
        if (!originOf(repository) || !(error instanceof ClientError) || error.status === 401) throw error;
        return { id: repository, name: path.basename(new URL(repository).pathname, '.git') };
      });
      return create(invocation, {
        type: 'Repository',
        name: name ?? source.name,
        origin: source.id,
        visibility: source.visibility === 'private' ? 'private' : undefined,
      });
    },
  },
  listing('Repository'),
];

/** The collection of a team or project that holds an actor of this type. */
function collectionFor(owner: AnyActorDocument, other: AnyActorDocument): string | undefined {
  const [own, nested] =
    owner.type === 'Team' ? [owner.teamResources, owner.subteams] : [owner.components, owner.subprojects];
  if (other.type === 'Person') throw new ClientError('People are invited, with "bellows access invite".');
  return idOf(other.type === owner.type ? nested : other.type === 'Team' ? owner.teams : own);
}

export function groupCommands(type: 'Team' | 'Project'): Definition[] {
  const noun = type.toLowerCase();
  const both = async ({ client, given }: Invocation): Promise<[Addressed, Addressed]> => [
    await lookUp(client, given[noun] ?? '', type),
    await lookUp(client, given.resource ?? ''),
  ];
  return [
    {
      usage: 'create <name>',
      description: `create a ${noun}`,
      options: SETTINGS,
      run: (invocation) => create(invocation, { type, name: invocation.given.name }),
    },
    listing(type),
    {
      usage: `view <${noun}>`,
      description: 'list what is linked to it',
      async run({ client, given }) {
        const owner: AnyActorDocument = await lookUp(client, given[noun] ?? '', type);
        const name = nameResolver(client);
        const collections = [
          owner.collaborators,
          owner.components,
          owner.subprojects,
          owner.teams,
          owner.teamResources,
          owner.subteams,
        ];
        const ties = (await Promise.all(collections.map((each) => listOf(client, each))))
          .flatMap(reported)
          .map((tie) => asType(tie, 'Relationship'));
        return table(
          ties,
          await Promise.all(
            ties.map(async ({ relationship, object, instrument: role }) => ({
              relationship,
              name: await name(object),
              role,
              id: object,
            })),
          ),
        );
      },
    },
    {
      usage: `add <${noun}> <resource>`,
      description:
        type === 'Team'
          ? 'give its members access to a repository or project, or add a subteam'
          : 'add a repository, a tracker, a subproject or a team',
      options: { '--role <role>': 'the most that the link passes on; by default, admin' },
      async run(invocation) {
        const [{ client, given }, [owner, other]] = [invocation, await both(invocation)];
        const target = collectionFor(owner, other);
        const { id } = other;
        const request = idOf((await client.ask({ type: 'Add', object: id, target, instrument: given.role })).object);
        if (!(await holds(client, 'admin', id)))
          return made(`Asked. An admin of ${nameOf(other)} must run "bellows access accept" with this id:`, {
            id: request,
          });
        await client.post({ type: 'Accept', object: request });
        if (!(await client.until(() => includes(client, target, id)))) throw new Unanswered(request ?? '');
        return made(`Added ${nameOf(other)} to ${nameOf(owner)}.`, { id: request });
      },
    },
    {
      usage: `remove <${noun}> <resource>`,
      description: 'end such a link',
      async run(invocation) {
        const [owner, other] = await both(invocation);
        return {
          value: await invocation.client.ask({ type: 'Remove', object: other.id, origin: collectionFor(owner, other) }),
          text: 'Removed.',
        };
      },
    },
  ];
}

export const RELEASE_COMMANDS: readonly Definition[] = [
  {
    usage: 'create <tag>',
    description: 'publish a release for a tag',
    options: {
      ...REPOSITORY,
      '-t, --title <text>': 'by default, the tag',
      ...BODY,
      '--prerelease': 'mark it as not ready for production',
    },
    example: 'release create v1.0 --body-file NOTES.md',
    async run({ client, given, has }) {
      const target = (await repositoryIn(client, given.repo, ['origin'])).id;
      const object = {
        type: 'Release',
        name: given.tag,
        summary: given.title && escapeHtml(given.title),
        isPreRelease: has('prerelease'),
        ...markdown(await bodyIn(given)),
      };
      const release = await client.read((await client.ask({ type: 'Offer', target, object })).result);
      return made(`Released ${nameOf(release)}.`, release);
    },
  },
];

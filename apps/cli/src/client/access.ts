import {
  type AnyActorDocument,
  asActivity,
  asType,
  idOf,
  idsOf,
  isUri,
  RESOURCE_TYPES,
  ROLES,
  typeNameOf,
} from '#activitystreams';
import { acceptInvitation, ClientError, grantedResources, idFor, includes, listOf, lookUp, nameOf } from '#client';
import { type Definition, made, nameResolver, reported, table } from './command.js';

export const ACCESS: readonly Definition[] = [
  {
    usage: 'invite <resource> <person>',
    description: 'offer someone, on any server, a role',
    options: { '--role <role>': `one of ${ROLES.join(', ')}; by default, write` },
    example: 'access invite widget someone@other.example --role triage',
    async run({ client, given: { resource = '', person = '', role } }) {
      const [target, object] = [
        await idFor(client, resource, ...RESOURCE_TYPES),
        await idFor(client, person, 'Person'),
      ];
      const accept = await client.ask({ type: 'Invite', object, target, instrument: role?.trim().toLowerCase() });
      return made('Invited. They must run "bellows access accept", or answer on their inbox page.', {
        id: idOf(accept.object),
      });
    },
  },
  {
    usage: 'accept [id]',
    description: 'accept an invitation, or a request to join or to link; without an id, your only invitation',
    async run({ client, given }) {
      const { invitations } = await client.me();
      const open = given.id === undefined ? idsOf(await client.items(invitations, 2)) : [];
      const id = given.id?.trim() ?? (open.length === 1 ? open[0] : undefined);
      if (id === undefined)
        throw new ClientError(
          open.length > 0
            ? 'You have several invitations. "bellows access list" shows their ids.'
            : 'You have no invitation.',
        );
      if (!isUri(id) || !(await includes(client, invitations, id)))
        return made('Your Accept is on its way.', { id: await client.post({ type: 'Accept', object: id }) });
      const grant = await acceptInvitation(client, id);
      return made(`You have the role ${grant.object ?? ''} in ${await nameResolver(client)(grant.context)}.`, grant);
    },
  },
  {
    usage: 'list [resource]',
    description: "list a resource's collaborators; without one, your own roles and invitations",
    async run({ client, given: { resource } }) {
      const name = nameResolver(client);
      if (resource !== undefined) {
        const { collaborators }: AnyActorDocument = await lookUp(client, resource, ...RESOURCE_TYPES);
        const ties = reported(await listOf(client, collaborators)).map((tie) => asType(tie, 'Relationship'));
        return table(
          ties,
          await Promise.all(
            ties.map(async ({ object, instrument: role }) => ({ person: await name(object), role, id: object })),
          ),
        );
      }
      const invited = reported(await listOf(client, (await client.me()).invitations))
        .map(asActivity)
        .map(async ({ id, actor, instrument: role }) => ({
          kind: 'Invitation',
          name: `from ${await name(actor)}`,
          role,
          id,
        }));
      const granted = reported(await grantedResources(client)).map(({ resource: each, role }) => ({
        kind: typeNameOf(each),
        name: nameOf(each),
        role,
        id: each.id,
      }));
      const rows = [...(await Promise.all(invited)), ...granted];
      return table(rows, rows);
    },
  },
  {
    usage: 'remove <resource> <person>',
    description: "take away someone's role",
    async run({ client, given: { resource = '', person = '' } }) {
      const [origin, object] = [
        await idFor(client, resource, ...RESOURCE_TYPES),
        await idFor(client, person, 'Person'),
      ];
      return {
        value: await client.ask(
          object === (await client.me()).id ? { type: 'Leave', object: origin } : { type: 'Remove', object, origin },
        ),
        text: 'Removed.',
      };
    },
  },
];

import { CREATABLE_TYPES, escapeHtml, repositoryIdIn, ROLES } from '#activitystreams';
import { createResource, grantedResources, idFor, nameOf } from '#client';
import type { PageContext } from '../context/page-context.js';
import { html } from '../html/template.js';
import { choicesOf, type Field, type Form } from './form.js';
import { showing } from './social-forms.js';

const MAX_FACTORIES = 100;

const NAMING: readonly Field[] = [
  { name: 'name', label: 'Name' },
  { name: 'summary', label: 'Description', isOptional: true },
];

async function creationFields({ client, bearer }: PageContext): Promise<Field[]> {
  const granted = bearer ? await grantedResources(client, { types: ['Factory'] }, MAX_FACTORIES) : { items: [] };
  const factories = granted.items.map(({ resource }) => [resource.id ?? '', nameOf(resource)] as const);
  const isPartial = granted.gap ?? granted.hasMore;
  return [
    {
      name: 'type',
      label: 'Kind',
      hint: bearer?.isAdmin ? 'You are an admin here, so you can create a Factory too.' : undefined,
      choices: choicesOf(...CREATABLE_TYPES, ...(bearer?.isAdmin ? ['Factory'] : [])),
    },
    ...NAMING,
    {
      name: 'visibility',
      label: 'Visibility',
      choices: [
        ['public', 'Public: anyone can read and report'],
        ['closed', 'Closed: anyone can read'],
        ['private', 'Private: only those with a role'],
      ],
    },
    {
      name: 'factory',
      label: 'Factory',
      hint: `It makes the resource, on its own server.${isPartial ? ' Some of yours may be missing here. The command takes any, with --factory.' : ''}`,
      choices: isPartial ? [['', "This server's own"], ...factories] : factories,
    },
    { name: 'origin', label: 'Fork of', hint: 'For a repository: the address of another, to copy.', isOptional: true },
  ];
}

export const RESOURCE_FORMS = {
  create: {
    name: 'create',
    title: 'Create',
    button: 'Create',
    isFor: 'person',
    preface: html`<p>
      Or <a href="/forms/post">post a Note</a>, <a href="/forms/ticket">open an issue</a>,
      <a href="/forms/follow">follow something</a> or <a href="/me/files">seal a file</a>.
    </p>`,
    fields: creationFields,
    async submit({ context, client, values: { type, name, summary = '', visibility, factory = '', origin = '' } }) {
      const object = {
        type,
        name,
        summary: escapeHtml(summary) || undefined,
        visibility,
        origin: repositoryIdIn(origin.trim()) || undefined,
      };
      return showing(
        context,
        await createResource(client, object, type === 'Factory' || !factory ? undefined : factory),
        'It is created.',
      );
    },
  },
  invite: {
    name: 'invite',
    title: 'Invite someone',
    button: 'Invite',
    isFor: 'person',
    fields: [
      { name: 'id' },
      { name: 'person', label: 'Their handle or address', hint: 'On any server.' },
      { name: 'role', label: 'Role', choices: choicesOf(...ROLES) },
    ],
    async submit({ context, client, values: { id, person = '', role } }) {
      await client.ask({ type: 'Invite', object: await idFor(client, person, 'Person'), target: id, instrument: role });
      return showing(context, id, 'They are invited.');
    },
  },
} satisfies Record<string, Form>;

import { z } from 'zod';
import { CREATABLE_TYPES, type JsonObject, many, omit, type Parsed, parsed, ROLES } from '#activitystreams';
import type { ActorState } from '#federation';
import { ROLE_CHOICES } from '#forgefed/access';
import { tenantAddress } from '#platform';
import { TRACKER_PROPERTIES } from '../actors/own-trackers.js';
import { nameField, parseProfile, summaryField } from '../actors/profile.js';

/** ActivityStreams lets a list of one be written as its item. */
const listOf = <Item>(item: z.ZodType<Item>): z.ZodType<Item[]> =>
  z.preprocess((value) => many(value as JsonObject), z.array(item).max(1000));

const flag = z.boolean('must be true or false');

/** Making an empty repository instead of the copy that was asked for would do harm. */
const unsupported = z.undefined('is supported only for a Repository').optional();

const COMMON = z.object({
  name: nameField,
  summary: summaryField.optional(),
  visibility: z.enum(['public', 'closed', 'private'], 'must be public, closed or private').default('public'),
  isArchived: flag.default(false),
  isFederated: flag.default(true),
  origin: unsupported,
  mirrors: unsupported,
});

/** A topic is part of an address and of a handle. "#Machine Learning" becomes machine-learning. */
const topic = z
  .string('must be text')
  .transform((text) =>
    text
      .trim()
      .toLowerCase()
      .replace(/^#/, '')
      .replace(/[\s_]+/g, '-'),
  )
  .pipe(z.string().regex(/^[a-z\d](?:[a-z\d-]{0,38}[a-z\d])?$/, 'must be up to 40 letters a to z, digits and hyphens'));

const WITH_TOPICS = COMMON.extend({
  topics: z
    .preprocess(
      (value) => (typeof value === 'string' ? value.split(',').filter((part) => part.trim()) : value),
      z.array(topic, 'must be a list').max(20, 'must list at most 20'),
    )
    .transform((topics) => [...new Set(topics)])
    .optional(),
});

const APPROVALS = 'must be a whole number from 0 to 100';

const BY_TYPE: Readonly<Record<string, z.ZodType<z.output<typeof COMMON> & { isResident?: boolean }>>> = {
  Repository: WITH_TOPICS,
  Project: WITH_TOPICS,
  PatchTracker: COMMON.extend({ requiredApprovals: z.int(APPROVALS).min(0, APPROVALS).max(100, APPROVALS).optional() }),
  Team: COMMON.extend({
    roleFilter: z
      .record(z.string().regex(/^\w{1,50}$/), z.enum(ROLES, ROLE_CHOICES), 'must map actor types to roles')
      .optional(),
  }),
  Factory: COMMON.extend({
    availableActorTypes: listOf(z.enum(CREATABLE_TYPES, `must be among: ${CREATABLE_TYPES.join(', ')}`)).default([
      ...CREATABLE_TYPES,
    ]),
    isResident: flag.default(false),
    openTo: listOf(tenantAddress.transform(({ origin }) => origin)).optional(),
  }),
};

/** These decide who can use the tenant's storage, so they are its admins' to set. */
export const TENANT_SETTINGS = ['isResident', 'openTo'];

const EDITABLE = ['name', 'summary', 'visibility', 'isArchived', 'isFederated'];

const EDITABLE_BY_TYPE: Readonly<Record<string, readonly string[]>> = {
  Repository: ['topics', ...TRACKER_PROPERTIES],
  Project: ['topics'],
  PatchTracker: ['requiredApprovals'],
  Team: ['roleFilter'],
  Factory: ['availableActorTypes', ...TENANT_SETTINGS],
};

export function editableProperties(type: string): string[] {
  return [...EDITABLE, ...(EDITABLE_BY_TYPE[type] ?? [])];
}

/** `null` means the default, as it does in an Edit. */
export function parseSettings(type: string, given: JsonObject): Parsed<ActorState> {
  const settings = parseProfile(
    BY_TYPE[type] ?? COMMON,
    omit(given, ...Object.keys(given).filter((property) => given[property] === null)),
  );
  if (!settings.ok) return settings;
  const { visibility, isFederated, isResident } = settings.value as { isResident?: boolean } & z.output<typeof COMMON>;
  return parsed({
    visibility,
    isFederated,
    office: isResident ? 'resident' : null,
    profile: omit(settings.value, 'visibility', 'isFederated', 'isResident'),
  });
}

export function settingsOf({ profile, visibility, isFederated, office }: ActorState, type: string): JsonObject {
  return { ...profile, visibility, isFederated, isResident: type === 'Factory' ? office === 'resident' : undefined };
}

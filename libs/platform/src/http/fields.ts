import { parse as parseContentType } from 'content-type';
import type { FastifyRequest } from 'fastify';
import { z } from 'zod';
import { readDocument } from '#activitystreams';
import { readBody } from './body.js';
import { Problem } from './problem.js';

const MAX_FORM_BYTES = 64 * 1024;

export type Fields = Readonly<Record<string, unknown>>;

/** JSON has booleans, and forms only words for them. */
export const flag = z.union([z.boolean(), z.stringbool()], 'must be true or false');

/** JSON has lists. In a form, a list is a repeated name, or items with commas between them. */
export const listField = <Item>(item: z.ZodType<Item>): z.ZodType<Item[]> =>
  z.preprocess((value) => (typeof value === 'string' ? value.split(/[\s,]+/).filter(Boolean) : value), z.array(item));

/** The named values in a body that is JSON, a multipart form or URL-encoded. */
export async function readFields(request: FastifyRequest): Promise<Fields> {
  const fields = await decodeFields(request);
  lastRead.set(request, fields);
  return fields;
}

const lastRead = new WeakMap<FastifyRequest, Fields>();

/** A body can be read only once, and the audit log needs it too. */
export const fieldsReadFrom = (request: FastifyRequest): Fields | undefined => lastRead.get(request);

async function decodeFields(request: FastifyRequest): Promise<Fields> {
  const body = await readBody(request, MAX_FORM_BYTES);
  if (body.length === 0) return {};
  const contentType = request.headers['content-type'] ?? '';
  const { type } = parseContentType(contentType);
  if (type === 'multipart/form-data') return readMultipart(body, contentType);
  // `curl -d` labels JSON as a URL-encoded form.
  if (!type.endsWith('json') && !/^\s*\{/.test(body.toString())) return collect(new URLSearchParams(body.toString()));
  const document = readDocument(body);
  if (!document.ok) throw new Problem(400, 'malformed-json', document.reason);
  return document.value;
}

/** Throws a 400 that names the first wrong field. */
export function parseFields<Output>(schema: z.ZodType<Output>, fields: unknown): Output {
  const withNul = Object.entries(fields ?? {}).find(([, value]) => [value].flat().some(hasNul));
  if (withNul) throw new Problem(400, 'invalid-field', `"${withNul[0]}" must not contain a NUL character.`);
  const result = schema.safeParse(fields, {
    error: (issue) => {
      if (issue.input === undefined) return 'is required';
      return issue.code === 'invalid_type' ? `must be a single ${issue.expected}` : undefined;
    },
  });
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  if (issue?.code === 'unrecognized_keys')
    throw new Problem(400, 'invalid-field', `"${issue.keys.join('", "')}" is not a known field.`);
  throw new Problem(400, 'invalid-field', `"${issue?.path.join('.') ?? ''}" ${issue?.message ?? 'is invalid'}.`);
}

const hasNul = (value: unknown): boolean => typeof value === 'string' && value.includes('\0');

/** A browser's form, which may have a file. */
export async function readForm(request: FastifyRequest, limit: number): Promise<FormData> {
  return decodeForm(await readBody(request, limit), request.headers['content-type'] ?? '');
}

async function decodeForm(body: Buffer, contentType: string): Promise<FormData> {
  try {
    // eslint-disable-next-line @typescript-eslint/no-deprecated -- Discouraged because it buffers; this body is bounded.
    return await new Response(body, { headers: { 'content-type': contentType } }).formData();
  } catch {
    throw new Problem(400, 'malformed-form', 'The form cannot be read. Check its media type and its boundary.');
  }
}

async function readMultipart(body: Buffer, contentType: string): Promise<Fields> {
  const entries = [...(await decodeForm(body, contentType))].map(
    async ([name, value]) => [name, typeof value === 'string' ? value : await value.text()] as const,
  );
  return collect(await Promise.all(entries));
}

/** A repeated name becomes a list, which a schema that wants one value then refuses. */
function collect(entries: Iterable<readonly [string, string]>): Fields {
  const groups = [...Map.groupBy(entries, ([name]) => name)];
  return Object.fromEntries(
    groups.map(([name, all]) => [name, all.length > 1 ? all.map(([, value]) => value) : all[0]?.[1]]),
  );
}

import { z } from 'zod';
import { invalid, type JsonObject, type Parsed, parsed } from '#activitystreams';
import type { LocalActor } from '#federation';

const text = (most: number): z.ZodString =>
  z.string('must be text').trim().max(most, `must be at most ${most} characters`);

export const nameField = text(200)
  .min(1, 'must not be empty')
  .regex(/^[^\p{Cc}\p{Cs}]*$/u, 'must be one line without control characters');

/** HTML, as everywhere in ActivityStreams. */
export const summaryField = text(5000);

/** Keeps the properties that the schema knows, or names the first that is wrong. */
export function parseProfile<Profile>(schema: z.ZodType<Profile>, given: JsonObject): Parsed<Profile> {
  const result = schema.safeParse(given);
  if (result.success) return parsed(result.data);
  const [issue] = result.error.issues;
  return invalid(`"${issue?.path.join('.') ?? ''}" ${issue?.message ?? 'is invalid'}.`);
}

/** Empty if the name has no Latin letters or digits. */
export function asciiNameOf({ profile }: LocalActor): string {
  const words = profile.name
    ?.normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .match(/\w+(?:[.-]\w+)*/g);
  return words?.join('-') ?? '';
}

import { z } from 'zod';

export function integer(least: number, most: number): z.ZodType<number, string> {
  const error = `must be a whole number from ${least} to ${most}`;
  return z.string().regex(/^\d+$/, error).transform(Number).pipe(z.number().min(least, error).max(most, error));
}

const UNITS: Readonly<Record<string, number>> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };
const LONGEST_MS = 3650 * 86_400_000;

/** In milliseconds. The unit is required, since a bare number is as likely to mean seconds as anything else. */
export function duration(most = LONGEST_MS): z.ZodType<number, string> {
  return z
    .string()
    .transform((text) => {
      const [, amount, unit = ''] = /^(\d+(?:\.\d+)?) ?(ms|s|m|h|d)$/.exec(text.toLowerCase()) ?? [];
      return Math.round(Number(amount) * (UNITS[unit] ?? NaN));
    })
    .refine((ms) => ms > 0, 'must be a positive duration with a unit, such as 500ms, 30s, 5m, 1h or 7d')
    .refine((ms) => !(ms > most), `must be at most ${most / 1000}s`);
}

export const toggle = z.stringbool({ error: 'must be "on" or "off"' });

export function choice<const Values extends readonly string[]>(...values: Values): z.ZodType<Values[number], string> {
  return z
    .string()
    .toLowerCase()
    .pipe(z.enum(values, `must be one of: ${values.join(', ')}`));
}

export function address(...schemes: readonly string[]): z.ZodType<string, string> {
  const error = `must be a URL that starts with ${schemes.map((scheme) => `${scheme}://`).join(' or ')}`;
  return z
    .string()
    .refine((text) => schemes.some((scheme) => text.startsWith(`${scheme}://`)) && hasUrlSyntax(text), error);
}

/** A socket address such as `postgres://user@/db?host=/run` has credentials and no host, which URL refuses. */
const hasUrlSyntax = (text: string): boolean => URL.canParse(text.replace('@/', '@localhost/'));

export function list<Item>(item: z.ZodType<Item, string>): z.ZodType<Item[], string> {
  return z
    .string()
    .transform((text) => text.split(/[\s,]+/).filter(Boolean))
    .pipe(z.array(item));
}

export function secret(leastLength: number): z.ZodString {
  return z
    .string()
    .min(leastLength, `must be at least ${leastLength} characters; "openssl rand -hex 32" makes a good one`);
}

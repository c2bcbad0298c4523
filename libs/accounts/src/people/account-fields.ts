import { z } from 'zod';

/** The handle of each tenant's instance actor. */
export const INSTANCE_HANDLE = 'instance.actor';

/** As typed at a sign-in: phones capitalise the first letter and add a space. */
export const normalUsername = (text: string): string => text.trim().toLowerCase();

/** Mastodon's rule, so that every handle can be followed from there. */
export const usernameField = z
  .string()
  .transform(normalUsername)
  .pipe(
    z
      .string()
      .max(64, 'must be at most 64 characters')
      .regex(/^\w(?:[\w.-]*\w)?$/, 'must be ASCII letters, digits and "_", with "." or "-" only in the middle'),
  );

export const passphraseField = z
  .string()
  .min(8, 'must be at least 8 characters')
  .max(1024, 'must be at most 1024 characters');

export const emailField = z
  .string()
  .trim()
  .max(254, 'must be at most 254 characters')
  .regex(
    /^[^\s\p{Cc}@",;:<>()[\]\\]+@[^\s\p{Cc}@",;:<>()[\]\\]+$/u,
    'must be one email address, such as name@example.org',
  );

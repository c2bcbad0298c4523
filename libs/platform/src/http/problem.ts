import { STATUS_CODES } from 'node:http';

/** A refusal that the caller can act on, answered as an RFC 9457 problem document. */
export class Problem extends Error {
  constructor(
    readonly status: number,
    /** Stable, for programs. */
    readonly code: string,
    detail: string,
    readonly headers: Readonly<Record<string, string>> = {},
  ) {
    super(detail);
  }

  toJSON(): Record<string, unknown> {
    const { status, code, message: detail } = this;
    return { type: 'about:blank', title: STATUS_CODES[status], status, code, detail };
  }
}

/** One answer for what is missing and what is private, so that nobody can tell them apart. */
export const notFound = (): Problem =>
  new Problem(404, 'not-found', 'There is nothing at this address, or you may not see it.');

export const unavailable = (what: string): Problem =>
  new Problem(503, 'unavailable', `${what} is unavailable. Try again shortly.`, { 'retry-after': '5' });

export const rateLimited = (of: string, seconds: number): Problem =>
  new Problem(429, 'rate-limited', `Too many ${of}. Try again in ${seconds} s.`, { 'retry-after': String(seconds) });

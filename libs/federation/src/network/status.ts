export const isSuccess = (status: number): boolean => status >= 200 && status < 300;

/** Whether the same request may succeed later. A 401 often means that the peer could not fetch our key just now. */
export const isWorthRetrying = (status: number): boolean =>
  status < 400 || status >= 500 || [401, 408, 429].includes(status);

/** Whether the status speaks of the server as a whole rather than of one request. */
export const isServerWide = (status: number): boolean => status === 408 || status === 429 || status >= 502;

/** A Retry-After header, as seconds or a date, in milliseconds from now. */
export function parseRetryAfter(header: string | undefined, now: number): number | undefined {
  const text = header?.trim() ?? '';
  const delay = /^\d+$/.test(text) ? Number(text) * 1000 : Date.parse(text) - now;
  return delay > 0 ? delay : undefined;
}

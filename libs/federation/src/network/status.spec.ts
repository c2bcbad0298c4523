import { parseRetryAfter } from './status.js';

const now = Date.parse('2026-01-01T12:00:00Z');

test.each([
  ['120', 120_000],
  ['Thu, 01 Jan 2026 12:01:00 GMT', 60_000],
  ['Thu, 01 Jan 2026 11:00:00 GMT', undefined],
  ['0', undefined],
  ['-5', undefined],
  ['soon', undefined],
  [undefined, undefined],
])('Retry-After: %s is %s ms', (header, delay) => {
  expect(parseRetryAfter(header, now)).toBe(delay);
});

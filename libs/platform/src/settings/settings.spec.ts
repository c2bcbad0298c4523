import fs from 'node:fs';
import { backoff } from '../backoff.js';
import { SETTINGS, Settings } from './settings.js';

test('the default is development mode, on loopback', () => {
  expect(Settings.read({ PORT: '4000' })).toMatchObject({
    url: { origin: 'http://localhost:4000' },
    isDevelopment: true,
    listenHost: 'localhost',
  });
  expect(Settings.read({ BELLOWS_URL: 'Forge.Example' })).toMatchObject({
    url: { origin: 'https://forge.example' },
    isDevelopment: false,
    listenHost: '0.0.0.0',
  });
});

test('values are read as people write them', () => {
  const { env } = Settings.read({
    PORT: ' 80\r\n',
    REDIS_URL: '',
    BELLOWS_RATE_LIMITS: 'OFF',
    BELLOWS_RETRY_FOR: '1.5 H',
    BELLOWS_TRUSTED_PROXIES: '10.0.0.0/8, ::1,',
  });
  expect(env).toMatchObject({
    PORT: 80,
    BELLOWS_RATE_LIMITS: false,
    BELLOWS_RETRY_FOR: 5_400_000,
    BELLOWS_TRUSTED_PROXIES: ['10.0.0.0/8', '::1'],
  });
  expect(env.REDIS_URL).toBeUndefined();
});

test.each([
  ['PORT', '70000'],
  ['BELLOWS_URL', 'https://forge.example/path'],
  ['DATABASE_URL', 'mysql://db'],
  ['BELLOWS_RATE_LIMITS', 'maybe'],
  ['BELLOWS_RETRY_FOR', '700'],
  ['BELLOWS_MASTER_KEY', 'tooshort'],
])('%s=%s is refused by name, without its value', (name, value) => {
  expect(() => Settings.read({ [name]: value })).toThrow(new RegExp(`^${name} must(?!.*${value}\\b)`));
});

test('by default, retries start within 2 s and double, with jitter, up to an hour apart', () => {
  const { retryPolicy } = Settings.read({});
  expect([1, 2, 3, 11, 12, 5000].map((failures) => backoff(failures, retryPolicy, 0))).toEqual([
    2000, 4000, 8000, 2_048_000, 3_600_000, 3_600_000,
  ]);
  expect(backoff(3, retryPolicy, 1)).toBe(4000);
});

test('the manual lists every setting and no other, each with its true default', () => {
  const rows = [...fs.readFileSync('docs/settings.md', 'utf8').matchAll(/^\| `([A-Z_]+)` +\| (?:`([^`]+)` +\|)?/gm)];
  expect(rows.map(([, name]) => name).sort()).toEqual(Object.keys(SETTINGS.shape).sort());
  const documented = Object.fromEntries(rows.map(([, name, value]) => [name, value]));
  expect(Settings.read(documented).env).toEqual(Settings.read({}).env);
});

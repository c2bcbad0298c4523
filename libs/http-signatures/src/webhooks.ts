// Standard Webhooks: https://www.standardwebhooks.com
import { createHmac, hash, randomBytes, timingSafeEqual } from 'node:crypto';

const PREFIX = 'whsec_';
const TOLERANCE_SECONDS = 300;

export const newWebhookSecret = (): string => PREFIX + randomBytes(32).toString('base64');

/** In constant time, whatever their lengths. */
export const isSameSecret = (given: string, expected: string): boolean =>
  timingSafeEqual(hash('sha256', given, 'buffer'), hash('sha256', expected, 'buffer'));

function signatureOf(secret: string, id: string, timestamp: string, body: Buffer): string {
  const key = secret.startsWith(PREFIX) ? Buffer.from(secret.slice(PREFIX.length), 'base64') : secret;
  return `v1,${createHmac('sha256', key).update(`${id}.${timestamp}.`).update(body).digest('base64')}`;
}

export function signWebhook(secret: string, id: string, body: Buffer, now: Date): Record<string, string> {
  const timestamp = String(Math.floor(now.getTime() / 1000));
  return {
    'webhook-id': id,
    'webhook-timestamp': timestamp,
    'webhook-signature': signatureOf(secret, id, timestamp, body),
  };
}

export function isSignedWebhook(
  secret: string,
  header: (name: string) => string | undefined,
  body: Buffer,
  now: Date,
): boolean {
  const [id = '', timestamp = '', signatures = ''] = ['webhook-id', 'webhook-timestamp', 'webhook-signature'].map(
    header,
  );
  const expected = signatureOf(secret, id, timestamp, body);
  return (
    Math.abs(now.getTime() / 1000 - Number(timestamp)) <= TOLERANCE_SECONDS &&
    signatures.split(' ').some((given) => isSameSecret(given, expected))
  );
}

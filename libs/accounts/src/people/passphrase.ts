import { argon2, randomBytes, timingSafeEqual } from 'node:crypto';
import { promisify } from 'node:util';
import pLimit from 'p-limit';

interface Cost {
  readonly memory: number;
  readonly passes: number;
  readonly parallelism: number;
}

/** OWASP's minimum for Argon2id. Each hash records its own cost, so this can rise. */
const COST: Cost = { memory: 19_456, passes: 2, parallelism: 1 };

/** The thread pool also signs and verifies, and a run of sign-ins must not take all of it. */
const inTurn = pLimit(2);

/** Room for the longest passphrase with every accent typed apart. Normalising a run of accents takes quadratic time. */
const MAX_TYPED = 4096;

function derive(passphrase: string, nonce: Buffer, cost: Cost): Promise<Buffer> {
  // Keyboards differ in how they compose the same accented letter.
  return inTurn(promisify(argon2), 'argon2id', {
    message: passphrase.slice(0, MAX_TYPED).normalize('NFKC'),
    nonce,
    tagLength: 32,
    ...cost,
  });
}

const base64 = (bytes: Buffer): string => bytes.toString('base64').replaceAll('=', '');

/** In the PHC string format. */
export async function hashPassphrase(passphrase: string): Promise<string> {
  const salt = randomBytes(16);
  const tag = await derive(passphrase, salt, COST);
  return `$argon2id$v=19$m=${COST.memory},t=${COST.passes},p=${COST.parallelism}$${base64(salt)}$${base64(tag)}`;
}

/** Takes as long without a hash as with one, so that timing does not tell who has a passphrase. */
export async function matchesPassphrase(passphrase: string, hash: string | null | undefined): Promise<boolean> {
  const [, memory, passes, parallelism, salt, tag] = /m=(\d+),t=(\d+),p=(\d+)\$(.+)\$(.+)$/.exec(hash ?? '') ?? [];
  if (salt === undefined || tag === undefined) return hashPassphrase(passphrase).then(() => false);
  const cost = { memory: Number(memory), passes: Number(passes), parallelism: Number(parallelism) };
  return timingSafeEqual(await derive(passphrase, Buffer.from(salt, 'base64'), cost), Buffer.from(tag, 'base64'));
}

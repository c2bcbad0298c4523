// Finding two primes for each actor would take longer than all else that a test does. So keys share their primes:
// each new prime is paired with every earlier one. The keys are real and all different, but anyone could break them.
import crypto from 'node:crypto';
import { syncBuiltinESMExports } from 'node:module';
import { promisify } from 'node:util';

const EXPONENT = 65_537n;

function inverse(value, modulus) {
  let [a, b, x, y] = [value, modulus, 1n, 0n];
  while (b) [a, b, x, y] = [b, a % b, y, x - (a / b) * y];
  return (x + modulus) % modulus;
}

function base64url(number) {
  const hex = number.toString(16);
  return Buffer.from(hex.length % 2 ? `0${hex}` : hex, 'hex').toString('base64url');
}

function keyPairOf(p, q) {
  const d = inverse(EXPONENT, (p - 1n) * (q - 1n));
  const numbers = { n: p * q, e: EXPONENT, d, p, q, dp: d % (p - 1n), dq: d % (q - 1n), qi: inverse(q, p) };
  const key = Object.fromEntries(Object.entries(numbers).map(([name, number]) => [name, base64url(number)]));
  const privateKey = crypto.createPrivateKey({ format: 'jwk', key: { kty: 'RSA', ...key } });
  return { privateKey, publicKey: crypto.createPublicKey(privateKey) };
}

async function* keyPairs() {
  for (const primes = []; ;) {
    const p = await promisify(crypto.generatePrime)(1024, { bigint: true });
    if (p % EXPONENT === 1n) continue;
    for (const q of primes) yield keyPairOf(p, q);
    primes.push(p);
  }
}

/** From now on, modules that are loaded in this process get such keys from the promise form of `generateKeyPair`. */
export function shareRsaPrimes() {
  const { generateKeyPair } = crypto;
  const pairs = keyPairs();
  crypto.generateKeyPair = Object.assign((...args) => generateKeyPair(...args), {
    [promisify.custom]: async (type, options) =>
      type === 'rsa' && options.modulusLength === 2048
        ? (await pairs.next()).value
        : promisify(generateKeyPair)(type, options),
  });
  syncBuiltinESMExports();
}

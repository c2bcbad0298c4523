// Git runs this as a hook, while the pusher waits, so it loads as little as it can.
import type * as Http from 'node:http';
import { createRequire } from 'node:module';

// Required, not imported: an import of node:http also evaluates its lazy exports, which loads all of undici.
const http = createRequire(import.meta.url)('node:http') as typeof Http;
const hook = process.argv[2] ?? '';

/** Standard error reaches the pusher's terminal. */
function fail(reason: string): void {
  const consequence =
    hook === 'pre-receive' ? 'Bellows did not take the push' : 'The push is stored, and Bellows will announce it later';
  process.stderr.write(`${consequence}: ${reason}\n`, () => process.exit(1));
}

const headers = { authorization: `Bearer ${process.env.BELLOWS_HOOK_TOKEN ?? ''}` };
const request = http.request(`${process.env.BELLOWS_HOOK_URL ?? ''}/${hook}`, {
  method: 'POST',
  headers,
  agent: false,
  timeout: 60_000,
});
request.on('timeout', () => fail('the hook service did not answer.'));
request.on('error', () => fail('the hook service is unavailable.'));
request.on('response', (response) => {
  let body = '';
  response.setEncoding('utf8').on('data', (text: string) => (body += text));
  response.on('end', () => {
    if (response.statusCode !== 204) fail((JSON.parse(body) as { detail: string }).detail);
  });
});
process.stdin.pipe(request);

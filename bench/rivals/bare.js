// The least that the work can cost in Node: verify and group-commit one row; sign on the thread pool and POST.
import crypto from 'node:crypto';
import http from 'node:http';
import { promisify } from 'node:util';
import pg from 'pg';
import { serve } from './control.js';

const [sign, verify] = [crypto.sign, crypto.verify].map(promisify);
const database = new pg.Client(process.env.DATABASE_URL);
await database.connect();
await database.query('CREATE TABLE bare_inbox (id bigserial PRIMARY KEY, body bytea NOT NULL)');
const { privateKey } = crypto.generateKeyPairSync('rsa', { modulusLength: 2048 });
const agent = new http.Agent({ keepAlive: true });
const keys = new Map();
let [applied, waiting, isCommitting] = [0, [], false];

const digestOf = (body) => `SHA-256=${crypto.hash('sha256', body, 'base64')}`;
const baseOf = (path, names, headers) =>
  Buffer.from(names.map((name) => `${name}: ${headers[name] ?? `post ${path}`}`).join('\n'));

async function commitAll() {
  for (isCommitting = true; waiting.length > 0;) {
    const batch = waiting;
    waiting = [];
    await database.query('INSERT INTO bare_inbox (body) SELECT unnest($1::bytea[])', [batch.map(({ body }) => body)]);
    applied += batch.length;
    for (const { response } of batch) response.writeHead(202, { 'content-length': 0 }).end();
  }
  isCommitting = false;
}

serve({
  count: () => applied,
  async handle({ url, headers }, body, response) {
    const [, keyId, names, signature] = /keyId="(.*?)".*headers="(.*?)",signature="(.*?)"/.exec(headers.signature);
    if (!keys.has(keyId))
      keys.set(keyId, crypto.createPublicKey((await (await fetch(keyId)).json()).publicKey.publicKeyPem));
    const isSigned = await verify(
      'sha256',
      baseOf(url, names.split(' '), headers),
      keys.get(keyId),
      Buffer.from(signature, 'base64'),
    );
    if (!isSigned || headers.digest !== digestOf(body)) return response.writeHead(401).end();
    waiting.push({ body, response });
    if (!isCommitting) await commitAll();
  },
  async fanOut({ inboxes, content }) {
    const body = Buffer.from(JSON.stringify({ type: 'Create', object: { type: 'Note', content } }));
    const [digest, names] = [digestOf(body), ['(request-target)', 'host', 'date', 'digest']];
    const next = inboxes.values();
    const work = async () => {
      for (const inbox of next) {
        const url = new URL(inbox);
        const headers = { host: url.host, date: new Date().toUTCString(), digest };
        const value = (await sign('sha256', baseOf(url.pathname, names, headers), privateKey)).toString('base64');
        headers.signature = `keyId="bare",headers="${names.join(' ')}",signature="${value}"`;
        await new Promise((resolve) =>
          http
            .request(url, { method: 'POST', agent, headers }, (answer) => answer.resume().on('end', resolve))
            .end(body),
        );
      }
    };
    await Promise.all(Array.from({ length: 64 }, work));
  },
});

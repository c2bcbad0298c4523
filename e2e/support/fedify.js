// A Fedify server with one actor, run as a program. It reports what it has verified at /seen, and acts on POST /do.
import http from 'node:http';
import { createFederation, generateCryptoKeyPair, MemoryKvStore } from '@fedify/fedify';
import { Accept, Activity, Create, Endpoints, Follow, Note, Person } from '@fedify/vocab';
import { getDocumentLoader } from '@fedify/vocab-runtime';

const origin = `http://127.0.0.1:${process.env.PORT}`;
const keys = [await generateCryptoKeyPair('RSASSA-PKCS1-v1_5'), await generateCryptoKeyPair('Ed25519')];
const seen = [];

// Bundled contexts and loopback only: a document that needs any other context fails here, as it would offline.
const loopbackFetch = globalThis.fetch;
/** WebFinger is always asked over HTTPS, which the test servers do not speak. */
const overHttp = (input) => (/^https:.*\/webfinger/.test(input) ? String(input).replace('https:', 'http:') : input);
globalThis.fetch = (input, init) => {
  const { hostname } = new URL(input.url ?? input);
  return ['localhost', '127.0.0.1'].includes(hostname)
    ? loopbackFetch(overHttp(input), init)
    : Promise.reject(new Error(`Not on loopback: ${hostname}`));
};
const loaderFactory = () => getDocumentLoader({ allowPrivateAddress: true });

const federation = createFederation({
  kv: new MemoryKvStore(),
  allowPrivateAddress: true,
  firstKnock: process.env.FIRST_KNOCK,
});
const newId = () => new URL(`/things/${crypto.randomUUID()}`, origin);
const identifier = 'fed';

federation
  .setActorDispatcher('/users/{identifier}', async (context) => {
    const pairs = await context.getActorKeyPairs(identifier);
    return new Person({
      id: context.getActorUri(identifier),
      preferredUsername: identifier,
      inbox: context.getInboxUri(identifier),
      endpoints: new Endpoints({ sharedInbox: context.getInboxUri() }),
      publicKey: pairs[0].cryptographicKey,
      assertionMethods: pairs.map(({ multikey }) => multikey),
    });
  })
  .setKeyPairsDispatcher(() => keys);

federation.setInboxListeners('/users/{identifier}/inbox', '/inbox').on(Activity, async (context, activity) => {
  const object = activity instanceof Create ? await activity.getObject(context) : undefined;
  const { id, actorId, objectId } = activity;
  seen.push({
    type: activity.constructor.name,
    id,
    actor: actorId,
    object: objectId,
    objectType: object?.constructor.name,
    content: object?.content,
    name: object?.name,
    url: object?.url,
  });
  if (!(activity instanceof Follow)) return;
  await context.sendActivity(
    { identifier },
    await activity.getActor(context),
    new Accept({ id: newId(), actor: objectId, object: activity }),
  );
});

async function act({ type, to, content }) {
  const context = federation.createContext(new URL(origin));
  const recipient = await context.lookupObject(to, { allowPrivateAddress: true, documentLoader: loaderFactory() });
  const common = { id: newId(), actor: context.getActorUri(identifier), to: recipient.id };
  const note = new Note({ id: newId(), attribution: common.actor, to: recipient.id, content });
  const activity =
    type === 'Follow' ? new Follow({ ...common, object: recipient.id }) : new Create({ ...common, object: note });
  await context.sendActivity({ identifier }, recipient, activity);
  return { id: activity.id, object: recipient.id };
}

async function answer(request) {
  const { pathname } = new URL(request.url);
  if (pathname === '/seen') return Response.json(seen);
  if (pathname === '/do') return Response.json(await act(await request.json()));
  return federation.fetch(request, { contextData: undefined });
}

http
  .createServer(async (incoming, outgoing) => {
    const body = incoming.method === 'POST' ? Buffer.concat(await incoming.toArray()) : undefined;
    const request = new Request(origin + incoming.url, { method: incoming.method, headers: incoming.headers, body });
    const response = await answer(request).catch((error) => new Response(error.stack, { status: 500 }));
    outgoing
      .writeHead(response.status, Object.fromEntries(response.headers))
      .end(Buffer.from(await response.arrayBuffer()));
  })
  .listen(process.env.PORT, '127.0.0.1');

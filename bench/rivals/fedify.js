// Fedify at its fastest: an in-memory store, no queue, draft-cavage first, and a listener that only counts.
import { createFederation, generateCryptoKeyPair, MemoryKvStore } from '@fedify/fedify';
import { Create, Note, Person } from '@fedify/vocab';
import { serve } from './control.js';

const origin = `http://127.0.0.1:${process.env.PORT}`;
const identifier = 'actor';
const keys = [await generateCryptoKeyPair('RSASSA-PKCS1-v1_5')];
const federation = createFederation({
  kv: new MemoryKvStore(),
  allowPrivateAddress: true,
  firstKnock: 'draft-cavage-http-signatures-12',
});
let applied = 0;

federation
  .setActorDispatcher('/{identifier}', (context) => new Person({ id: context.getActorUri(identifier) }))
  .setKeyPairsDispatcher(() => keys);
federation.setInboxListeners('/{identifier}/inbox').on(Create, () => void applied++);

serve({
  count: () => applied,
  fanOut({ inboxes, content }) {
    const context = federation.createContext(new URL(origin));
    const newId = () => new URL(`/things/${crypto.randomUUID()}`, origin);
    const create = new Create({
      id: newId(),
      actor: context.getActorUri(identifier),
      object: new Note({ id: newId(), content }),
    });
    return context.sendActivity(
      { identifier },
      inboxes.map((inbox) => ({ id: new URL('.', inbox), inboxId: new URL(inbox) })),
      create,
    );
  },
  async handle({ url, method, headers }, body, outgoing) {
    const response = await federation.fetch(new Request(origin + url, { method, headers, body }), {
      contextData: undefined,
    });
    outgoing.writeHead(response.status, { 'content-length': 0 }).end();
  },
});

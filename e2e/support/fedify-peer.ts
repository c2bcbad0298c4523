import { expectStatus, read, request } from './http.js';
import { Program } from './processes.js';
import { freePort, until } from './scratch.js';

export async function startFedify(firstKnock = 'rfc9421') {
  const PORT = await freePort();
  const origin = `http://127.0.0.1:${PORT}`;
  const program = new Program([process.execPath, 'e2e/support/fedify.js'], { PORT, FIRST_KNOCK: firstKnock }).start();
  await program.ready(() => request(`${origin}/seen`).catch(() => false));
  const seen = () => read(`${origin}/seen`);
  return {
    id: `${origin}/users/fed`,
    inbox: `${origin}/users/fed/inbox`,
    seen,
    send: async (json) => (await expectStatus(200, `${origin}/do`, { json })).json,
    sees: (what: string, matches) => until(`Fedify to see ${what}`, async () => (await seen()).find(matches)),
  };
}

import fs from 'node:fs/promises';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

export const HOOKS = ['pre-receive', 'post-receive'] as const;
export type Hook = (typeof HOOKS)[number];

/** Where the hooks of one push report to. Each hook appends its own name to the URL. */
export interface HookCall {
  readonly url: string;
  readonly token: string;
}

/** The scripts hold no address, path or secret, so they stay right across restarts and upgrades. */
export async function writeHooks(gitDir: string): Promise<void> {
  await fs.mkdir(path.join(gitDir, 'hooks'), { recursive: true });
  for (const hook of HOOKS) {
    const script = `#!/bin/sh\n# Written by Bellows.\n[ -z "$BELLOWS_HOOK_URL" ] || exec "$BELLOWS_HOOK_NODE" "$BELLOWS_HOOK_CLIENT" ${hook}\n`;
    await fs.writeFile(path.join(gitDir, 'hooks', hook), script, { mode: 0o755 });
  }
}

export function hookEnvironment({ url, token }: HookCall): Record<string, string> {
  return {
    BELLOWS_HOOK_URL: url,
    BELLOWS_HOOK_TOKEN: token,
    BELLOWS_HOOK_NODE: process.execPath,
    BELLOWS_HOOK_CLIENT: fileURLToPath(new URL('hook-client.js', import.meta.url)),
  };
}

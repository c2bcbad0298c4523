import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { writeIfChanged } from '../files.js';

export const HOOKS = ['pre-receive', 'post-receive'] as const;
export type Hook = (typeof HOOKS)[number];

/** Where the hooks of one push report to. Each hook appends its own name to the URL. */
export interface HookCall {
  readonly url: string;
  readonly token: string;
}

/** It holds no address, path or secret, so it stays right across restarts and upgrades. */
export const hookCommand = (hook: string): string =>
  `[ -z "$BELLOWS_HOOK_URL" ] || exec "$BELLOWS_HOOK_NODE" "$BELLOWS_HOOK_CLIENT" ${hook}`;

export async function writeHooks(gitDir: string): Promise<void> {
  for (const hook of HOOKS)
    await writeIfChanged(
      path.join(gitDir, 'hooks', hook),
      `#!/bin/sh\n# Written by Bellows.\n${hookCommand(hook)}\n`,
      0o755,
    );
}

export function hookEnvironment({ url, token }: HookCall): Record<string, string> {
  return {
    BELLOWS_HOOK_URL: url,
    BELLOWS_HOOK_TOKEN: token,
    BELLOWS_HOOK_NODE: process.execPath,
    BELLOWS_HOOK_CLIENT: fileURLToPath(new URL('hook-client.js', import.meta.url)),
  };
}

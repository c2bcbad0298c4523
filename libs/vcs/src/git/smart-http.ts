// The server side of gitprotocol-http(5), streamed to and from git's own programs.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { createGunzip } from 'node:zlib';
import type { RunningProgram } from '../program.js';
import { type HookCall, hookEnvironment } from './hooks.js';
import { checkingObjects, startGit } from './program.js';
import { MERGE_REQUEST_REFS, UPSTREAM_REFS } from './refs.js';
import type { GitRepository } from './repository.js';

export const GIT_SERVICES = ['git-upload-pack', 'git-receive-pack'] as const;
export type GitService = (typeof GIT_SERVICES)[number];

export interface GitExchange {
  readonly service: GitService;
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
  readonly maxPushBytes: number;
  readonly hookCall?: HookCall;
}

/** Merge requests' commits can be fetched, but only the server writes their refs. */
const SERVING = {
  'uploadpack.allowFilter': 'true',
  'transfer.hideRefs': UPSTREAM_REFS,
  'receive.hideRefs': MERGE_REQUEST_REFS,
  ...checkingObjects('receive'),
};

const packetLine = (text: string): string => (text.length + 4).toString(16).padStart(4, '0') + text;

/** What a client may ask of the protocol's version, or undefined if it asks for something odd. */
export const gitProtocolIn = (given: unknown): string | undefined =>
  typeof given === 'string' ? /^[\w=:.-]+$/.exec(given)?.[0] : undefined;

export function startGitService(
  { folder }: GitRepository,
  { service, request, maxPushBytes, hookCall }: Omit<GitExchange, 'response'>,
  options: readonly string[],
): RunningProgram {
  return startGit(folder, [service.slice('git-'.length), ...options, folder], {
    config: { ...SERVING, 'receive.maxInputSize': maxPushBytes },
    env: { GIT_PROTOCOL: gitProtocolIn(request.headers['git-protocol']), ...(hookCall && hookEnvironment(hookCall)) },
  });
}

/** A GET is answered with the refs, a POST with the service itself. Settles when git has ended. */
export async function serveGit(git: GitRepository, exchange: GitExchange): Promise<void> {
  const { service, request, response } = exchange;
  const isAdvertisement = request.method !== 'POST';
  const protocol = gitProtocolIn(request.headers['git-protocol']);
  const { child, done } = startGitService(git, exchange, [
    '--stateless-rpc',
    ...(isAdvertisement ? ['--advertise-refs'] : []),
  ]);
  response.writeHead(200, {
    'content-type': `application/x-${service}-${isAdvertisement ? 'advertisement' : 'result'}`,
    'cache-control': 'no-store',
  });
  const speaksVersion2 = service === 'git-upload-pack' && protocol?.split(':').includes('version=2');
  if (isAdvertisement && !speaksVersion2) response.write(`${packetLine(`# service=${service}\n`)}0000`);

  const input = /gzip/.test(request.headers['content-encoding'] ?? '') ? request.pipe(createGunzip()) : request;
  input.on('error', () => child.stdin.destroy()).pipe(child.stdin);
  child.stdout.pipe(response, { end: false });
  // A push whose client has left may be moving refs, so it is left to finish.
  response.on('close', () => {
    child.stdin.destroy();
    if (service === 'git-upload-pack') child.kill();
    child.stdout.resume();
  });
  try {
    await done;
  } finally {
    // A client that is still sending would not read git's reason for stopping early.
    request.unpipe().resume();
    response.end();
  }
}

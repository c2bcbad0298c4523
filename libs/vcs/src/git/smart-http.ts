// The server side of gitprotocol-http(5), streamed to and from git's own programs.
import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { memoryForPack, MIB, type RunningProgram, TRANSFER_MS } from '../program.js';
import { VcsRefusal, within } from '../refusal.js';
import { dropRest, type Transfer } from '../transfer.js';
import { type HookCall, hookEnvironment } from './hooks.js';
import { checkingObjects, startGit } from './program.js';
import { MERGE_REQUEST_REFS, UPSTREAM_REFS } from './refs.js';
import type { GitRepository } from './repository.js';

export const GIT_SERVICES = ['git-upload-pack', 'git-receive-pack'] as const;
export type GitService = (typeof GIT_SERVICES)[number];

export interface GitExchange {
  readonly service: GitService;
  readonly transfer: Transfer;
  readonly maxPushBytes: number;
  readonly hookCall?: HookCall;
}

/** Merge requests' commits can be fetched, but only the server writes their refs. */
const SERVING = {
  'uploadpack.allowFilter': 'true',
  'transfer.hideRefs': UPSTREAM_REFS,
  'receive.hideRefs': MERGE_REQUEST_REFS,
  // Larger files are streamed, and not searched for deltas.
  'core.bigFileThreshold': '32m',
  // A sign of life each second, so that git at work is not taken for a silent client.
  'uploadpack.keepAlive': 1,
  'receive.keepAlive': 1,
  ...checkingObjects('receive'),
};

/** What a fetch may say about the commits that it wants and has. Git keeps that in memory. */
const MAX_NEGOTIATION_BYTES = 32 * MIB;

const packetLine = (text: string): string => (Buffer.byteLength(text) + 4).toString(16).padStart(4, '0') + text;

/** The body of an answer to a POST that makes git stop, and show the reason. */
export const refusalPacket = (service: GitService, reason: string): string =>
  packetLine(service === 'git-upload-pack' ? `ERR ${reason}` : `\x03${reason}\n`);

/** What a client may ask of the protocol's version, or undefined if it asks for something odd. */
export const gitProtocolIn = (given: unknown): string | undefined =>
  typeof given === 'string' ? /^[\w=:.-]+$/.exec(given)?.[0] : undefined;

/** Starts git, and feeds it what the client sends. */
export function startGitService(
  { folder }: GitRepository,
  { service, transfer, maxPushBytes, hookCall }: GitExchange,
  options: readonly string[],
): RunningProgram {
  const { headers } = transfer.request;
  const running = startGit(folder, [service.slice('git-'.length), ...options, folder], {
    config: { ...SERVING, 'receive.maxInputSize': maxPushBytes },
    env: { GIT_PROTOCOL: gitProtocolIn(headers['git-protocol']), ...(hookCall && hookEnvironment(hookCall)) },
    limits: { timeMs: TRANSFER_MS, memoryBytes: memoryForPack(maxPushBytes) },
  });
  const input: AsyncIterable<Buffer> = /gzip/.test(headers['content-encoding'] ?? '')
    ? pipeline(transfer.receive(), createGunzip(), () => undefined)
    : transfer.receive();
  const isPush = service === 'git-receive-pack';
  transfer.feed(running, within(MAX_NEGOTIATION_BYTES + (isPush ? maxPushBytes : 0), input), isPush);
  return running;
}

/** A GET is answered with the refs, a POST with the service itself. Settles when git has ended. */
export async function serveGit(git: GitRepository, exchange: GitExchange): Promise<void> {
  const { service, transfer } = exchange;
  const { request, response } = transfer;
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
  try {
    await transfer.send(child.stdout);
    await done;
  } catch (error) {
    if (error instanceof VcsRefusal) response.write(refusalPacket(service, error.message));
    throw error;
  } finally {
    dropRest(request);
    response.end();
  }
}

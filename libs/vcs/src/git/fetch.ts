import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import http from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { memoryForPack, outputOf, ProgramFailure } from '../program.js';
import { VcsRefusal, within } from '../refusal.js';
import { checkingObjects, type GitOptions, runGit, startGit } from './program.js';
import { UPSTREAM_REFS } from './refs.js';
import { GitRepository } from './repository.js';

/** One request of git's smart HTTP protocol. Without a body, it asks for the refs. */
export interface UploadPackRequest {
  readonly headers: Readonly<Record<string, string>>;
  readonly body: Buffer | undefined;
  readonly signal: AbortSignal;
}

/** Carries a request to the other repository, and returns its answer. Throws a VcsRefusal if there is no good one. */
export type UploadPack = (request: UploadPackRequest) => Promise<AsyncIterable<Buffer>>;

export interface FetchLimits {
  readonly maxBytes: number;
  readonly timeoutMs: number;
}

export const uploadPackMediaType = (hasBody: boolean): string =>
  `application/x-git-upload-pack-${hasBody ? 'result' : 'advertisement'}`;

/** A server that is busy half-way through an exchange can say so only in words. */
const BUSY = /remote error: .*try again/i;

const PASSED_HEADERS = ['content-type', 'content-encoding', 'git-protocol', 'user-agent'];
const FETCH = [
  'fetch',
  '--quiet',
  '--no-tags',
  '--no-write-fetch-head',
  '--no-auto-maintenance',
  '--no-recurse-submodules',
];

/**
 * Git never sees the other server's address. It talks to a relay on loopback, so the caller's own client makes every
 * connection, and git can be led to no other protocol, redirect or alternate.
 */
async function throughRelay<Result>(
  upstream: UploadPack,
  { maxBytes, timeoutMs }: FetchLimits,
  use: (url: string, options: GitOptions) => Promise<Result>,
): Promise<Result> {
  const stop = new AbortController();
  const { signal } = stop;
  const timer = setTimeout(() => stop.abort(new VcsRefusal(`It took longer than ${timeoutMs / 1000} s.`)), timeoutMs);
  const secret = `/${randomUUID()}`;
  let size = 0;

  async function* counted(answer: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    try {
      for await (const chunk of within(maxBytes, answer, size)) {
        size += chunk.length;
        yield chunk;
      }
    } catch (error) {
      stop.abort(error instanceof VcsRefusal ? error : new VcsRefusal('The transfer was cut off.', false));
    }
  }

  const relay = async (request: http.IncomingMessage, response: http.ServerResponse): Promise<void> => {
    if (!request.url?.startsWith(`${secret}/`)) return void response.writeHead(404).end();
    const body = request.method === 'POST' ? await buffer(request) : undefined;
    const headers = PASSED_HEADERS.flatMap((name) =>
      name in request.headers ? [[name, String(request.headers[name])] as const] : [],
    );
    const answer = await upstream({ headers: Object.fromEntries(headers), body, signal });
    response.writeHead(200, { 'content-type': uploadPackMediaType(body !== undefined) });
    // Git hangs up once it has what it needs.
    await pipeline(counted(answer), response).catch(() => undefined);
  };
  const server = http.createServer(
    (request, response) => void relay(request, response).catch((error: unknown) => stop.abort(error)),
  );

  try {
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}${secret}`;
    const config = {
      ...checkingObjects('fetch'),

      'protocol.http.allow': 'always',
      'http.followRedirects': 'false',
    };
    return await use(url, { config, signal, limits: { timeMs: timeoutMs, memoryBytes: memoryForPack(maxBytes) } });
  } catch (error) {
    if (signal.aborted) throw signal.reason;
    throw error instanceof ProgramFailure
      ? new VcsRefusal(
          error.complaint.replace(/http:\/\/127\.0\.0\.1\S+/g, 'the repository'),
          !BUSY.test(error.complaint),
        )
      : error;
  } finally {
    clearTimeout(timer);
    stop.abort();
    server.close().closeAllConnections();
  }
}

/** Fetches one branch, or the default one, into a ref. Returns its tip. */
export async function fetchBranch(
  git: GitRepository,
  upstream: UploadPack,
  limits: FetchLimits,
  branch: string | undefined,
  into: string,
): Promise<string> {
  await throughRelay(upstream, limits, (url, options) =>
    // It is kept as the pack that came: unpacked, a few deltas could fill the disk.
    runGit(git.folder, [...FETCH, '--stdin', url], `+${branch ?? 'HEAD'}:${into}\n`, {
      ...options,
      config: { ...options.config, 'fetch.unpackLimit': 1 },
    }),
  );
  const tip = await git.tipOf(into);
  if (tip === undefined) throw new VcsRefusal(SHALLOW);
  return tip;
}

/** Git skips a ref whose history is cut short, and calls that success. */
const SHALLOW = 'It is a shallow clone, without its whole history.';

/** Fetches every tag, and every branch into a place of its own. Returns the branches' tips by `refKey`, and the default one. */
export function fetchEverything(
  git: GitRepository,
  upstream: UploadPack,
  limits: FetchLimits,
): Promise<{ branches: Map<string, string>; head: string | undefined }> {
  return throughRelay(upstream, limits, async (url, options) => {
    const fetch = startGit(
      git.folder,
      [...FETCH, '--prune', url, `+refs/heads/*:${UPSTREAM_REFS}/*`, '+refs/tags/*:refs/tags/*'],
      options,
    );
    let warnings = '';
    fetch.child.stderr.on('data', (chunk: Buffer) => (warnings = (warnings + chunk.toString()).slice(-2000)));
    await outputOf(fetch);
    if (warnings.includes('shallow roots')) throw new VcsRefusal(SHALLOW);
    const fetched = await git.refsUnder(UPSTREAM_REFS);
    const { head } = await readRefs(git, url, options, 'HEAD');
    return {
      branches: new Map(fetched.entries().map(([ref, hash]) => [ref.replace(UPSTREAM_REFS, 'refs/heads'), hash])),
      head,
    };
  });
}

interface RemoteRefs {
  /** Of branches and tags, by `refKey`. */
  readonly tips: Map<string, string>;
  readonly head: string | undefined;
}

async function readRefs(
  git: GitRepository,
  url: string,
  options: GitOptions,
  ...patterns: readonly string[]
): Promise<RemoteRefs> {
  const listing = (await runGit(git.folder, ['ls-remote', '--symref', url, ...patterns], '', options)).toString(
    'latin1',
  );
  const tips = listing
    .matchAll(/^(\w+)\t(refs\/(?:heads|tags)\/[^^\n]+)$/gm)
    .map(([, hash = '', ref = '']) => [ref, hash] as const);
  return { tips: new Map(tips), head: /^ref: ([^\t]+)\tHEAD$/m.exec(listing)?.[1] };
}

export function listRefs(git: GitRepository, upstream: UploadPack, limits: FetchLimits): Promise<RemoteRefs> {
  return throughRelay(upstream, limits, (url, options) => readRefs(git, url, options));
}

/** For a scratch repository: every branch and tag, without files if the other server can leave them out. Returns their tips. */
export async function fetchCommits(
  git: GitRepository,
  upstream: UploadPack,
  limits: FetchLimits,
): Promise<Map<string, string>> {
  const refspecs = ['+refs/heads/*:refs/heads/*', '+refs/tags/*:refs/tags/*'];
  await throughRelay(upstream, limits, (url, options) =>
    runGit(git.folder, [...FETCH, '--filter=tree:0', '--update-shallow', url, ...refspecs], '', options),
  );
  return git.branchesAndTags();
}

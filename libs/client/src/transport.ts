import { lookup as systemLookup } from 'node:dns';
import type { LookupFunction } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { Agent, type Dispatcher, request } from 'undici';
import { type JsonObject, readDocument, textOf } from '#activitystreams';

export interface Call {
  readonly method: 'GET' | 'POST' | 'PATCH' | 'DELETE';
  readonly url: string;
  readonly headers: Readonly<Record<string, string>>;
  readonly body?: Buffer | string | undefined;
}

export interface Reply {
  readonly status: number;

  readonly body: Buffer;
}

/** The command reaches a gateway over HTTP, and the pages reach the one that they are part of. */
export type Transport = (call: Call) => Promise<Reply>;

/** Something that was asked for did not happen. Its message is for a person, and may hold another server's words. */
export class ClientError extends Error {
  constructor(
    message: string,
    /** The HTTP status that says the same. */
    readonly status = 400,
  ) {
    super(message);
  }
}

/** Not every system knows that the names under `localhost` are loopback. */
const lookup: LookupFunction = (hostname, options, done) =>
  systemLookup(hostname.endsWith('.localhost') ? 'localhost' : hostname, options, done);
const dispatcher = new Agent({
  connect: { lookup, autoSelectFamily: true },
  headersTimeout: 120_000,
  bodyTimeout: 60_000,
});

const MAX_WAITS = 5;
const LONGEST_WAIT_SECONDS = 60;

/** Waits out a rate limit, if that is short. */
export async function openStream({ url, ...call }: Call): Promise<Dispatcher.ResponseData> {
  const { origin, hostname } = new URL(url);
  if (/\.onion\.?$/.test(hostname) && !process.env.LD_PRELOAD?.includes('torsocks'))
    throw new ClientError(`To reach ${origin}, run this command under torsocks.`);
  for (let waits = 0; ; waits++) {
    const response = await request(url, { ...call, dispatcher }).catch((error: unknown) => {
      throw new ClientError(
        `${origin} cannot be reached: ${(error as Error).message || String((error as NodeJS.ErrnoException).code)}`,
        502,
      );
    });
    const seconds = Number(response.headers['retry-after']);
    if (response.statusCode !== 429 || waits === MAX_WAITS || !(seconds <= LONGEST_WAIT_SECONDS)) return response;
    await response.body.dump();
    await sleep(seconds * 1000);
  }
}

export const overHttp: Transport = async (call) => {
  const { statusCode: status, body } = await openStream(call);
  return { status, body: Buffer.from(await body.arrayBuffer()) };
};

export function documentIn({ body }: Reply): JsonObject | undefined {
  const document = readDocument(body, Infinity);
  return document.ok ? document.value : undefined;
}

/** Throws with the cause that a problem document, or OAuth, gives. */
export function successful(reply: Reply): Reply {
  if (reply.status < 300) return reply;
  const problem = documentIn(reply);
  throw new ClientError(
    textOf(problem?.detail ?? problem?.error_description) ?? `The answer was ${reply.status}.`,
    reply.status,
  );
}

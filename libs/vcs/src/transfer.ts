import type { IncomingMessage, ServerResponse } from 'node:http';
import { pipeline } from 'node:stream/promises';
import type { RunningProgram } from './program.js';
import { VcsRefusal } from './refusal.js';

/** Less than this from a client is a drip, and counts as silence. */
const PROGRESS_BYTES = 4096;

/** A push whose client has left may be moving refs, so it gets this long to finish. */
const FINISHING_MS = 60_000;

/** Aborts when the client leaves, also if it has left already. */
export function departureOf(response: ServerResponse): AbortSignal {
  const departure = new AbortController();
  const leave = (): void => departure.abort(new VcsRefusal('The client has left.', false));
  if (response.destroyed) leave();
  else response.once('close', leave);
  return departure.signal;
}

/** A client that is still sending would not read the reason for stopping early. Unlike `resume`, this works while an iterator waits. */
export function dropRest(request: IncomingMessage): void {
  const drop = (): void => {
    while (request.read() !== null);
  };
  request.on('readable', drop);
  drop();
}

/** The two streams between a client and a program. It knows how long they have stood still. */
export class Transfer {
  readonly request: IncomingMessage;
  readonly departure: AbortSignal;
  private movedAt = performance.now();

  constructor(readonly response: ServerResponse) {
    this.request = response.req;
    this.departure = departureOf(response);
  }

  get silentMs(): number {
    return performance.now() - this.movedAt;
  }

  async *receive(): AsyncGenerator<Buffer> {
    let dripped = 0;
    for await (const chunk of this.request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
      if ((dripped += chunk.length) >= PROGRESS_BYTES) [dripped, this.movedAt] = [0, performance.now()];
      yield chunk;
    }
  }

  /** Reads to the end even if nobody listens, or a program would block. */
  async send(source: AsyncIterable<Buffer>, wrap = (chunk: Buffer): Buffer => chunk): Promise<void> {
    const { response } = this;
    for await (const chunk of source) {
      this.movedAt = performance.now();
      if (response.destroyed || response.write(wrap(chunk))) continue;
      await new Promise<void>((resolve) => {
        const goOn = (): void => {
          response.off('drain', goOn).off('close', goOn);
          resolve();
        };
        response.on('drain', goOn).on('close', goOn);
      });
    }
  }

  /** Gives a program its input, and ends it when the client leaves. */
  feed({ child, done, stop }: RunningProgram, input: AsyncIterable<Buffer>, isPush: boolean): void {
    pipeline(input, child.stdin).catch((error: unknown) => {
      if (error instanceof VcsRefusal) stop(error);
    });
    let timer: NodeJS.Timeout | undefined;
    const leave = (): void => {
      child.stdin.destroy();
      timer = setTimeout(() => stop(this.departure.reason), isPush ? FINISHING_MS : 0);
    };
    const forget = (): void => {
      this.departure.removeEventListener('abort', leave);
      clearTimeout(timer);
    };
    if (this.departure.aborted) leave();
    else this.departure.addEventListener('abort', leave);
    done.then(forget, forget);
  }
}

import type { Dispatcher } from 'undici';

export interface Answer {
  readonly status: number;
  readonly header: (name: string) => string | undefined;
  readonly body: Buffer;
  /** Why the body is not all there, if it is not. */
  readonly cutShortBy?: 'size' | 'failure' | undefined;
}

/**
 * One request and its answer, bounded in time and size. Rejects only if no status arrived.
 * It uses undici's lowest interface, since a stream and an abort signal for each delivery would cost a fan-out dearly.
 */
export function exchange(
  connection: Dispatcher,
  request: Dispatcher.DispatchOptions,
  timeoutMs: number,
  maxBytes: number,
): Promise<Answer> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    let head: Pick<Answer, 'status' | 'header'> | undefined;
    let controller: Dispatcher.DispatchController | undefined;
    let stopped: Error | undefined;

    const finish = (error?: Error): void => {
      clearTimeout(timer);
      const cutShortBy = error && (size > maxBytes ? 'size' : 'failure');
      if (head) resolve({ ...head, body: Buffer.concat(chunks), cutShortBy });
      else reject(error ?? new Error('The connection ended without an answer.'));
    };
    const stop = (reason: string): void => {
      stopped = new Error(reason);
      finish(stopped);
      controller?.abort(stopped);
    };
    const timer = setTimeout(stop, timeoutMs, 'No full answer came in time.');

    connection.dispatch(request, {
      onRequestStart(started) {
        controller = started;
        if (stopped) started.abort(stopped);
      },
      onResponseStart(_controller, status, headers) {
        if (status >= 200) head = { status, header: (name) => [headers[name]].flat()[0] };
      },
      onResponseData(_controller, chunk) {
        size += chunk.length;
        if (size > maxBytes) stop('The answer is too large.');
        else chunks.push(chunk);
      },
      onResponseEnd: () => finish(),
      onResponseError: (_controller, error) => finish(error),
    });
  });
}

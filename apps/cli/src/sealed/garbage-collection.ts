import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import type { Bytes } from '#sealed';

const BYTES_BETWEEN_COLLECTIONS = 8 * 2 ** 20;

// Optimising undici's parser, which is WebAssembly, takes more memory than all the rest of a transfer.
setFlagsFromString('--liftoff-only');
setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc') as () => void;

/** Passes bytes on. Left to itself, V8 lets about 100 MB of spent buffers pile up behind them. */
export async function* withGarbageCollection(source: Bytes): AsyncGenerator<Uint8Array> {
  let size = 0;
  for await (const piece of source) {
    yield piece;
    if ((size += piece.length) < BYTES_BETWEEN_COLLECTIONS) continue;
    size = 0;
    collectGarbage();
  }
}

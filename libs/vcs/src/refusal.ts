/** Work that could not be done, for a reason that whoever asked for it can be told. */
export class VcsRefusal extends Error {
  constructor(
    reason: string,
    /** False if trying again may help. */
    readonly isFinal = true,
  ) {
    super(reason);
  }
}

/** Passes a stream on until it, with what came before it, is too large. */
export async function* within(maxBytes: number, stream: AsyncIterable<Buffer>, before = 0): AsyncGenerator<Buffer> {
  let size = before;
  for await (const chunk of stream) {
    if ((size += chunk.length) > maxBytes) throw new VcsRefusal(`It is larger than ${maxBytes} bytes.`);
    yield chunk;
  }
}

// One SSH command, carried between the gateway and a hook service. Its input is the body of a request. Its output, its
// errors and its exit status are frames in the answer: a byte for which, four for the length, and the bytes.

export const SESSION_PROGRAMS = ['git-upload-pack', 'git-receive-pack', 'darcs-transfer-mode', 'darcs-apply'] as const;
export type SessionProgram = (typeof SESSION_PROGRAMS)[number];

export const CHANNEL = { output: 1, errors: 2, status: 3 } as const;
const HEAD_BYTES = 5;

export function frame(channel: number, bytes: Buffer): Buffer {
  const head = Buffer.alloc(HEAD_BYTES, channel);
  head.writeUInt32BE(bytes.length, 1);
  return Buffer.concat([head, bytes]);
}

/** A frame's bytes may come in several pieces, so that nothing waits for the end of a large one. */
export async function* unframe(stream: AsyncIterable<Buffer>): AsyncGenerator<[channel: number, bytes: Buffer]> {
  let [unread, channel, left] = [Buffer.of(), 0, 0];
  for await (const chunk of stream) {
    unread = Buffer.concat([unread, chunk]);
    while (unread.length >= (left > 0 ? 1 : HEAD_BYTES)) {
      if (left === 0)
        [channel, left, unread] = [unread.readUInt8(), unread.readUInt32BE(1), unread.subarray(HEAD_BYTES)];
      const piece = unread.subarray(0, left);
      [unread, left] = [unread.subarray(piece.length), left - piece.length];
      if (piece.length > 0) yield [channel, piece];
    }
  }
}

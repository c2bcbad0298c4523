const UTF8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

/** Git stores bytes. Those that are not UTF-8 and declare no encoding are read as Latin-1, as git itself guesses. */
export function decodeLeniently(bytes: Buffer): string {
  try {
    return UTF8.decode(bytes);
  } catch {
    return bytes.toString('latin1');
  }
}

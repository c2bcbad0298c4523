import { createInterface } from 'node:readline';
import type { Readable } from 'node:stream';
import { DarcsRepository } from './repository.js';

/** Answers as `darcs transfer-mode` does. That program itself would hand out any file on the disk. */
export async function* transferMode(repository: DarcsRepository, requests: Readable): AsyncGenerator<Buffer> {
  const lines = createInterface({ input: requests })[Symbol.asyncIterator]();
  yield Buffer.from('Hello user, I am darcs transfer mode\n');
  for await (const line of lines) {
    const name = line.slice('get '.length);
    await using file = await repository.open(name);
    const content = await file?.readFile();
    yield content
      ? Buffer.concat([Buffer.from(`got ${name}\n${content.length}\n`), content])
      : Buffer.from(`error ${name}\n"No such file"\n`);
  }
}

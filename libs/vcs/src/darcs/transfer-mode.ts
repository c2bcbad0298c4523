import { VcsRefusal } from '../refusal.js';
import { DarcsRepository } from './repository.js';

const MAX_LINE_LENGTH = 4096;

/** Answers as `darcs transfer-mode` does. That program itself would hand out any file on the disk. */
export async function* transferMode(
  repository: DarcsRepository,
  requests: AsyncIterable<Buffer>,
): AsyncGenerator<Buffer> {
  yield Buffer.from('Hello user, I am darcs transfer mode\n');
  for await (const line of linesOf(requests)) {
    const name = line.slice('get '.length);
    await using file = await repository.open(name);
    yield Buffer.from(file ? `got ${name}\n${(await file.stat()).size}\n` : `error ${name}\n"No such file"\n`);
    if (file) yield* file.createReadStream({ autoClose: false }) as AsyncIterable<Buffer>;
  }
}

async function* linesOf(stream: AsyncIterable<Buffer>): AsyncGenerator<string> {
  let unfinished = '';
  for await (const chunk of stream) {
    const lines = (unfinished + chunk.toString()).split(/\r?\n/);
    unfinished = lines.pop() ?? '';
    yield* lines;
    if (unfinished.length > MAX_LINE_LENGTH) throw new VcsRefusal('That is too long for the name of a file.');
  }
  if (unfinished) yield unfinished;
}

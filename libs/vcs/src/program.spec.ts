import { boundedOutputOf, MIB, outputOf, startProgram, stoppedBy, withinTime } from './program.js';

/** Its child holds its output open, so it is done only when both have ended. */
const family = (options = {}) => startProgram('sh', ['-c', 'sleep 600 & wait'], options);

test('a program is ended with its children at its own deadline, at a shared one, and by a signal', async () => {
  await expect(family({ limits: { timeMs: 50 } }).done).rejects.toThrow('It took longer than 0.05 s.');
  await expect(withinTime(50, () => family().done)).rejects.toThrow('It took longer than 0.05 s.');
  const leaving = new AbortController();
  const done = stoppedBy(leaving.signal, () => withinTime(600_000, () => family().done));
  leaving.abort(new Error('Gone'));
  await expect(done).rejects.toThrow('Gone');
});

test('output without end is not read into memory', async () => {
  expect(await boundedOutputOf(startProgram('yes', [], {}), 1000)).toBeUndefined();
  await expect(outputOf(startProgram('yes', [], {}))).rejects.toThrow('more than 64 MiB of output');
});

test('arguments reach the program as they are', async () => {
  const words = ['$HOME', '`id`', 'a b', '*', '', '"; exit 1'];
  expect(String(await outputOf(startProgram('printf', ['%s\n', ...words], {})))).toBe(`${words.join('\n')}\n`);
});

(process.platform === 'linux' ? test : test.skip)('a program that needs too much memory is refused', async () => {
  const hashing = startProgram('git', ['hash-object', '--stdin'], { limits: { memoryBytes: 16 * MIB } });
  await expect(outputOf(hashing, Buffer.alloc(20 * MIB))).rejects.toThrow('more than 16 MiB of memory');
});

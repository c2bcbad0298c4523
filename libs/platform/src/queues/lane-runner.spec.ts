import { jest } from '@jest/globals';
import { ConcurrencySlots } from './concurrency-slots.js';
import { LaneRunner } from './lane-runner.js';
import { FIRST, priorityOf, WIDE } from './priorities.js';

test('the more lanes one cause wakes, the later they come, and more than 80 are wide work', () => {
  expect([1, 20, 21, 80, 81, 2000].map(priorityOf)).toEqual([FIRST, FIRST, 1, 2, WIDE, 7]);
});

describe("a worker's slots", () => {
  function fill(slots: ConcurrencySlots, priority: number, count: number) {
    return Array.from({ length: count }, () => {
      const { promise, resolve } = Promise.withResolvers<void>();
      void slots.run(priority, 0, () => promise);
      return resolve;
    });
  }

  test('keep a fifth for narrow work, however many wide lanes hang', async () => {
    const slots = new ConcurrencySlots(10, () => undefined);
    fill(slots, WIDE, 8);
    const [wide, narrow] = [jest.fn(async () => undefined), jest.fn(async () => undefined)];
    expect([await slots.run(WIDE, 0, wide), await slots.run(FIRST, 0, narrow)]).toEqual([false, true]);
    expect([wide.mock.calls.length, narrow.mock.calls.length]).toEqual([0, 1]);
    expect([slots.isWanted(WIDE), slots.isWanted(FIRST)]).toEqual([true, false]);
  });

  test('go to a waiting wide job as soon as one is free', async () => {
    const slots = new ConcurrencySlots(10, () => undefined);
    const [finish] = fill(slots, WIDE, 8);
    const waiting = slots.run(WIDE, 60_000, async () => undefined);
    finish();
    expect(await waiting).toBe(true);
  });

  test('are offered to the queue a few at a time, and never more than one beyond what could run', () => {
    const slots = new ConcurrencySlots(100, () => undefined);
    const limits = [0, 16, 64].map((count) => fill(slots, WIDE, count) && slots.limit);
    expect(limits).toEqual([16, 32, 81]);
  });
});

describe('a job', () => {
  afterEach(() => jest.useRealTimers());

  /** A runner for `lane`, and what it asks of the queue and the quarantine. */
  function runnerOf(lane: object) {
    const asked: unknown[][] = [];
    const note =
      (name: string) =>
      async (_queue: string, ...rest: unknown[]) =>
        void asked.push([name, ...rest]);
    const queues = { requeue: note('requeue'), wakeLater: note('wakeLater'), sweep: note('sweep'), wake: note('wake') };
    const quarantine = { test: async (_queue: string, { id }) => void asked.push(['test', id]) };
    const log = { warn: () => undefined, error: (message: string) => asked.push([message]) };
    const runner = new LaneRunner(
      { queue: 'q', concurrency: 2, ...lane } as never,
      queues as never,
      log as never,
      quarantine as never,
      () => undefined,
    );
    const run = (name = 'drain', stalledCounter = 0) =>
      runner.run({ name, data: { key: 'k' }, opts: {}, stalledCounter });
    return { asked, run, runner };
  }
  const inTurn =
    (...results: unknown[]) =>
    async () =>
      results.shift();

  test('drains its lane until that is empty, and sets a timer for what comes due later', async () => {
    const { asked, run } = runnerOf({ drain: inTurn(0, 0, 5000, undefined) });
    await run();
    await run();
    expect(asked).toEqual([['wakeLater', 'k', 5000]]);
  });

  test.each([
    [1, 2, [['requeue', 'k', FIRST]]],
    [2, 5, []],
  ])(
    'of a busy lane gives way after a second only if its slot is wanted (%i slots)',
    async (concurrency, batches, expected) => {
      jest.useFakeTimers();
      let count = 0;
      const drain = async () => {
        jest.advanceTimersByTime(600);
        return ++count < 5 ? 0 : undefined;
      };
      const { asked, run } = runnerOf({ concurrency, drain });
      await run();
      expect([count, asked]).toEqual([batches, expected]);
    },
  );

  test('hands its lane back after the batch under way when the worker stops', async () => {
    const { asked, run, runner } = runnerOf({ drain: async () => 0 });
    await Promise.all([run(), runner.close()]);
    expect(asked).toEqual([['requeue', 'k', FIRST]]);
  });

  test('that outlived its worker takes one batch row by row first', async () => {
    const { asked, run } = runnerOf({
      batchSize: 2,
      nextSuspect: inTurn({ id: 1 }, { id: 2 }, { id: 3 }),
      drain: inTurn(),
    });
    await run('drain', 1);
    expect(asked).toEqual([
      ['test', 1],
      ['test', 2],
    ]);
  });

  test('does the same for a batch that fails, and reports a failure that no row explains', async () => {
    const drain = () => Promise.reject(new Error('It broke.'));
    const { asked, run } = runnerOf({ nextSuspect: inTurn({ id: 1 }), drain });
    await run();
    expect(asked).toEqual([['test', 1], ['A lane failed']]);
  });

  test('that is a sweep or a timer only wakes lanes', async () => {
    const { asked, run } = runnerOf({ dueKeys: async () => ['a', 'b'] });
    await run('sweep');
    await run('timer');
    expect(asked).toEqual([
      ['sweep', ['a', 'b'], false],
      ['wake', ['k']],
    ]);
  });
});

import { setImmediate as nextTurn } from 'node:timers/promises';
import { jest } from '@jest/globals';
import type { Delivery } from '../messages/delivery.js';
import { type Attempt, Round, type RoundPolicy } from './round.js';

const POLICY: RoundPolicy = {
  firstMs: 1000,
  longestMs: 60_000,
  concurrency: 1,
  breakerFailures: 3,
  setAsideRefusals: 4,
  maxRetryAfterMs: 3_600_000,
};

const DELIVERED: Attempt = { kind: 'delivered' };
const DOWN = { kind: 'failed', detail: 'No answer.', isServerWide: true } as const;
const ERROR = { kind: 'failed', detail: 'The answer was 500.', status: 500, isServerWide: false } as const;

/** The letter is its thread, and the digit its place there. */
const delivery = (
  name: string,
  state: Partial<Pick<Delivery, 'senderId' | 'attempts' | 'refusals' | 'hasBeenOvertaken'>> = {},
): Delivery => ({
  id: 0,
  activityId: 0,
  webhookId: null,
  senderId: 1,
  keyId: null,
  thread: name.charAt(0),
  inbox: name,
  screenedReader: null,
  trace: null,
  queuedAt: 0,
  attempts: 0,
  refusals: 0,
  hasBeenOvertaken: null,
  ...state,
});

/** Runs a round against a peer that gives these answers, each once, and takes everything else. */
async function run(
  batch: (string | Delivery)[],
  answers: Record<string, Attempt[]> = {},
  { failures = 0, concurrency = 1 } = {},
) {
  const sent: (string | null)[] = [];
  let [open, mostOpen] = [0, 0];
  const round = new Round({ failures }, { ...POLICY, concurrency }, async ({ inbox }) => {
    sent.push(inbox);
    mostOpen = Math.max(mostOpen, ++open);
    await nextTurn();
    open--;
    return answers[inbox ?? '']?.shift() ?? DELIVERED;
  });
  await round.run(batch.map((each) => (typeof each === 'string' ? delivery(each) : each)));
  const settled = Object.fromEntries(
    [...round.settlements].map(([{ inbox }, settlement]) => [inbox ?? '', settlement]),
  );
  const states = Object.fromEntries(Object.entries(settled).map(([name, { state }]) => [name, state]));
  return { round, sent, mostOpen, settled, states };
}

// Without jitter.
beforeEach(() => jest.spyOn(Math, 'random').mockReturnValue(0));
afterEach(() => jest.restoreAllMocks());

describe('order', () => {
  test('a thread is sent one at a time, in order', async () => {
    const { sent, mostOpen, round } = await run(['a1', 'a2', 'a3'], {}, { concurrency: 8 });
    expect(sent).toEqual(['a1', 'a2', 'a3']);
    expect(mostOpen).toBe(1);
    expect(round.isFlawless).toBe(true);
  });

  test("threads go side by side, up to the peer's cap", async () => {
    const { sent, mostOpen } = await run(['a1', 'b1', 'c1', 'a2', 'b2', 'c2'], {}, { concurrency: 2 });
    expect(sent).toEqual(['a1', 'b1', 'a2', 'b2', 'c1', 'c2']);
    expect(mostOpen).toBe(2);
  });

  test('a failure holds up its own thread, but not another inbox or another sender', async () => {
    const { states } = await run(['a1', 'a2', 'b1', delivery('a3', { senderId: 2 })], { a1: [DOWN] });
    expect(states).toEqual({ a1: 'pending', b1: 'delivered', a3: 'delivered' });
  });

  test('a final answer ends one delivery, and its thread goes on', async () => {
    const { states, round } = await run(['a1', 'a2', 'a3'], {
      a1: [{ kind: 'refused', detail: '403' }],
      a2: [{ kind: 'gone', detail: '410' }],
    });
    expect(states).toEqual({ a1: 'dead', a2: 'skipped', a3: 'delivered' });
    expect(round.gone.map(({ inbox }) => inbox)).toEqual(['a2']);
  });

  test('a thread whose recipient has just been fetched waits for the next round', async () => {
    const { sent, states } = await run(['a1', 'a2'], { a1: [{ kind: 'addressed' }] });
    expect(sent).toEqual(['a1']);
    expect(states).toEqual({});
  });

  test('no send starts after a second', async () => {
    let now = 0;
    jest.spyOn(Date, 'now').mockImplementation(() => now);
    const round = new Round({ failures: 0 }, POLICY, () => {
      now += 600;
      return Promise.resolve(DELIVERED);
    });
    await round.run(['a1', 'a2', 'a3'].map((name) => delivery(name)));
    expect([...round.settlements.keys()].map(({ inbox }) => inbox)).toEqual(['a1', 'a2']);
  });
});

describe('retries', () => {
  test.each([
    [0, 1000],
    [1, 2000],
    [4, 16_000],
    [20, 60_000],
  ])('after %i earlier attempts, the next is in %i ms', async (attempts, retryInMs) => {
    const { settled } = await run([delivery('a1', { attempts })], { a1: [DOWN] });
    expect(settled.a1).toMatchObject({ state: 'pending', retryInMs, isRefusal: false });
  });

  test.each([
    [30_000, 30_000],
    [1e12, POLICY.maxRetryAfterMs],
  ])('a Retry-After of %i ms holds the whole peer for %i ms', async (retryAfterMs, heldMs) => {
    const { sent, settled, round } = await run(['a1', 'b1'], { a1: [{ ...DOWN, retryAfterMs }] });
    expect(sent).toEqual(['a1']);
    expect(settled.a1?.retryInMs).toBe(heldMs);
    expect(round.health.retryAfterMs).toBe(heldMs);
  });
});

describe('an activity that the peer keeps refusing', () => {
  const refusedOften = delivery('a1', { attempts: 3, refusals: 3 });

  test('holds up its thread at first', async () => {
    const { sent, settled } = await run([delivery('a1', { attempts: 2, refusals: 2 }), 'a2'], { a1: [ERROR] });
    expect(sent).toEqual(['a1']);
    expect(settled.a1).toMatchObject({ state: 'pending', isRefusal: true });
  });

  test('is set aside once the peer takes the next, and refuses it a last time', async () => {
    const { sent, states } = await run([refusedOften, 'a2', 'a3'], { a1: [ERROR, ERROR] });
    expect(sent).toEqual(['a1', 'a2', 'a1', 'a3']);
    expect(states).toEqual({ a1: 'dead', a2: 'delivered', a3: 'delivered' });
  });

  test('is delivered if the peer had only just recovered', async () => {
    const { states } = await run([refusedOften, 'a2'], { a1: [ERROR] });
    expect(states).toEqual({ a1: 'delivered', a2: 'delivered' });
  });

  test('stays if the peer refuses the next as well', async () => {
    const { states, settled } = await run([refusedOften, 'a2', 'a3'], { a1: [ERROR], a2: [ERROR] });
    expect(states).toEqual({ a1: 'pending', a2: 'pending' });
    expect(settled.a2?.retryInMs).toBeUndefined();
  });

  test.each([
    ['an outage', DOWN],
    ['a 401', { ...ERROR, isUnauthorized: true }],
  ])('is blamed for %s only if the peer has taken another since', async (_name, failure) => {
    const overtaken = { ...refusedOften, hasBeenOvertaken: true };
    expect((await run([refusedOften, 'a2'], { a1: [failure] })).states).toEqual({ a1: 'pending' });
    expect((await run([overtaken, 'a2'], { a1: [failure, failure] })).states).toEqual({ a1: 'dead', a2: 'delivered' });
  });
});

describe('a failing host', () => {
  const allDown = () => ({ a1: [DOWN], b1: [DOWN], c1: [DOWN], d1: [DOWN] });

  test('opens the breaker after three different deliveries, and is sent no more', async () => {
    const { sent, round } = await run(['a1', 'b1', 'c1', 'd1'], allDown());
    expect(sent).toEqual(['a1', 'b1', 'c1']);
    expect(round.health).toEqual({ failures: 3, hadSuccess: false, pauseMs: 1000, retryAfterMs: 0 });
  });

  test('is not taken for down because one delivery keeps failing', async () => {
    const { round } = await run([delivery('a1', { attempts: 5 })], allDown(), { failures: 2 });
    expect(round.health).toMatchObject({ failures: 2, pauseMs: 0 });
  });

  test('is probed with the least tried thread, and each failed probe doubles the pause', async () => {
    const batch = [delivery('a1', { attempts: 4 }), delivery('b1', { attempts: 1 }), delivery('c1', { attempts: 2 })];
    const { sent, round } = await run(batch, allDown(), { failures: 4, concurrency: 8 });
    expect(sent).toEqual(['b1']);
    expect(round.health).toMatchObject({ failures: 5, pauseMs: 4000 });
  });

  test.each([
    [DELIVERED, true],
    [{ kind: 'refused', detail: '403' } as const, false],
  ])('is back once it answers a probe with %j', async (answer, hadSuccess) => {
    const { round } = await run(['a1'], { a1: [answer] }, { failures: 9 });
    expect(round.health).toEqual({ failures: 0, hadSuccess, pauseMs: 0, retryAfterMs: 0 });
  });
});

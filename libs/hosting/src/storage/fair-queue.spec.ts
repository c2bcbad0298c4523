import * as fc from 'fast-check';
import { FairQueue, type Slot } from './fair-queue.js';

test('a slot that comes free goes to the tenant that has fewest, and equals take turns', async () => {
  const queue = new FairQueue(1);
  const order: number[] = [];
  await Promise.all(
    [1, 1, 1, 1, 2, 2, 3].map(async (tenantId) => {
      const slot = await queue.take({ tenantId });
      order.push(tenantId);
      slot[Symbol.dispose]();
    }),
  );
  expect(order).toEqual([1, 1, 2, 3, 1, 2, 1]);

  const wider = new FairQueue(4);
  const [first] = [1, 1, 1, 2].map((tenantId) => wider.tryTake({ tenantId }));
  const waiters = [1, 3].map((tenantId) => wider.take({ tenantId }).then(() => tenantId));
  first![Symbol.dispose]();
  expect(await Promise.race(waiters)).toBe(3);
});

test('whatever comes and goes, no share is passed, and nobody waits who could run', async () => {
  const step = fc.record({
    action: fc.constantFrom('take', 'take', 'end'),
    tenantId: fc.nat(2),
    party: fc.constantFrom('a', 'b'),
    index: fc.nat(),
  });
  await fc.assert(
    fc.asyncProperty(fc.array(step, { minLength: 40, maxLength: 80 }), async (steps) => {
      const queue = new FairQueue(4, 2);
      const all: { tenantId: number; party: string; leaving: AbortController; slot?: Slot }[] = [];
      for (const { action, index, ...claim } of steps) {
        if (action === 'take') {
          const work: (typeof all)[number] = { ...claim, leaving: new AbortController() };
          all.push(work);
          queue.take(claim, work.leaving.signal).then(
            (slot) => (work.slot = slot),
            () => undefined,
          );
        } else {
          const [work] = all.splice(index % all.length, 1);
          work?.leaving.abort();
          work?.slot?.[Symbol.dispose]();
        }
        await new Promise(setImmediate);
        const running = all.filter(({ slot }) => slot);
        expect([queue.running, queue.waiting]).toEqual([running.length, all.length - running.length]);
        for (const { tenantId, party, slot } of all) {
          const own = running.filter((other) => other.tenantId === tenantId);
          const room = Math.min(
            4 - running.length,
            3 - own.length,
            2 - own.filter((other) => other.party === party).length,
          );
          expect(slot ? room >= 0 : room === 0).toBe(true);
        }
      }
    }),
    { seed: 1, numRuns: 15 },
  );
});

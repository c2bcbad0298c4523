import { EventEmitter } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';

const done = async () => {};

/** Stands in for `Queues` and for BullMQ's workers: a lane that is woken is drained in this process, at once. */
export class DirectQueues {
  /** Enough for `BullModule` to register a queue and close it. It connects to nothing. */
  backend = { factory: () => Object.assign(new EventEmitter(), { waitUntilReady: done, close: done }) };
  options = { connection: {}, skipMetasUpdate: true };

  /** The drains under way, by lane. */
  #drains = new Map();
  /** The lanes that were woken since their last batch began. */
  #woken = new Set();
  #timers = new Map();
  #lanes = new Map();

  constructor(log) {
    this.log = log;
  }

  adopt() {}

  /** Begins with a sweep, as a worker does. That finds whatever was woken earlier. */
  work(lane, sweepIntervalMs) {
    const sweep = () => this.#run(`${lane.queue} sweep`, async () => this.wake(lane.queue, await lane.dueKeys()));
    this.#lanes.set(lane.queue, lane);
    this.#timers.set(lane.queue, setInterval(sweep, lane.sweepIntervalMs ?? sweepIntervalMs));
    sweep();
  }

  wake(queue, keys) {
    if (this.#lanes.has(queue)) for (const key of keys) this.#drain(queue, String(key));
  }

  get isBusy() {
    return this.#drains.size > 0;
  }

  /** Waits until no lane is being drained. Some may still be waiting for their timers. */
  async drained() {
    while (this.isBusy) await Promise.all(this.#drains.values());
  }

  async close() {
    this.#lanes.clear();
    for (const timer of this.#timers.values()) clearTimeout(timer);
    await this.drained();
  }

  #drain(queue, key) {
    const id = `${queue} lane ${key}`;
    this.#run(id, async () => {
      const next = await this.#lanes.get(queue)?.drain(key);
      if (next === undefined || !this.#lanes.has(queue)) return;
      if (next === 0) return this.wake(queue, [key]);
      clearTimeout(this.#timers.get(id));
      this.#timers.set(
        id,
        setTimeout(() => this.wake(queue, [key]), Math.min(Math.ceil(next), 2 ** 31 - 1)),
      );
    });
  }

  /** One at a time for each id, and once more if it is asked for meanwhile. */
  #run(id, batch) {
    this.#woken.add(id);
    if (this.#drains.has(id)) return;
    const repeat = async () => {
      await nextTurn();
      while (this.#woken.delete(id)) await batch().catch((error) => this.log.error('A lane failed', error, { id }));
      this.#drains.delete(id);
    };
    this.#drains.set(id, repeat());
  }
}

import { LRUCache } from 'lru-cache';
import { type Dispatcher, Pool } from 'undici';

/** Each open connection holds memory, and an audience can be on tens of thousands of origins. */
const MAX_ORIGINS = 512;

/** Keeps connections open to the origins that were used last. undici's own Agent keeps them to any number. */
export class Connections {
  private readonly pools: LRUCache<string, Pool>;
  private readonly closing = new Set<Pool>();

  constructor(maxOrigins = MAX_ORIGINS) {
    this.pools = new LRUCache({ max: maxOrigins, dispose: (pool) => this.close(pool) });
  }

  /** Only those who give the same `user` share connections. Use the answer at once, since it may soon be closed. */
  to(origin: string, user: string, connector: () => Pool.Options['connect']): Dispatcher {
    const key = `${user} ${origin}`;
    const known = this.pools.get(key);
    if (known) return known;
    // Each exchange has a deadline of its own, so undici's timers for headers and bodies are off.
    const pool = new Pool(origin, { connect: connector(), headersTimeout: 0, bodyTimeout: 0 });
    this.pools.set(key, pool);
    return pool;
  }

  async destroy(): Promise<void> {
    await Promise.all([...this.pools.values(), ...this.closing].map((pool) => pool.destroy()));
  }

  /** Requests that are under way finish first. */
  private close(pool: Pool): void {
    this.closing.add(pool);
    pool.close(() => this.closing.delete(pool));
  }
}

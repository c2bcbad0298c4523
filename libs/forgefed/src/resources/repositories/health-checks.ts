/** The deadline is counted in beats, so that a pause of this process is not held against the other. */
const BEATS = 5;

export interface Watch {
  /** Aborts when the service has shown no sign of life for the whole deadline. */
  readonly signal: AbortSignal;
  readonly end: () => void;
}

interface HealthCheck {
  readonly calls: Set<AbortController>;
  readonly stop: () => void;
}

/**
 * Tells a frozen service from a busy one. A call may be silent for long, in a queue or while git works, so the service
 * is asked on the side for as long as any call to it is under way. A quick call ends before the first question.
 */
export class HealthChecks {
  private readonly byOrigin = new Map<string, HealthCheck>();

  constructor(
    private readonly timeoutMs: number,
    private readonly ask: (origin: string, signal: AbortSignal) => Promise<void>,
  ) {}

  watch(origin: string): Watch {
    const { calls, stop } = this.byOrigin.get(origin) ?? this.start(origin);
    const call = new AbortController();
    calls.add(call);
    const end = (): void => {
      if (calls.delete(call) && calls.size === 0) stop();
    };
    return { signal: call.signal, end };
  }

  private start(origin: string): HealthCheck {
    const [calls, asking] = [new Set<AbortController>(), new AbortController()];
    let missed = 0;
    const beat = (): void => {
      if (++missed < BEATS)
        return void this.ask(origin, asking.signal).then(
          () => (missed = 0),
          () => undefined,
        );
      const waiting = [...calls];
      stop();
      for (const call of waiting) call.abort(new Error(`It has not answered for ${this.timeoutMs / 1000} s.`));
    };
    const timer = setInterval(beat, this.timeoutMs / BEATS).unref();
    const stop = (): void => {
      clearInterval(timer);
      asking.abort();
      calls.clear();
      this.byOrigin.delete(origin);
    };
    const check = { calls, stop };
    this.byOrigin.set(origin, check);
    return check;
  }
}

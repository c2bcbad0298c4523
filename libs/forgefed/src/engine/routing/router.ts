import { toArray } from '#activitystreams';

/** What routing knows of an activity. Each trait has exactly one value. */
type Traits = Readonly<Record<string, string>> & { readonly activity: string };

/** The values that each trait may have. One that is left out may have any. */
export type Pattern<Of extends Traits> = { readonly [Trait in keyof Of]?: Of[Trait] | readonly Of[Trait][] };

/** Which activities a handler takes: those that fit the pattern, and none of those under `unless`. */
export type Route<Of extends Traits> = Pattern<Of> & {
  readonly activity: string | readonly string[];
  readonly unless?: Pattern<Of> | readonly Pattern<Of>[];
};

/** The value of a trait that does not apply. */
export const NONE = 'none';

type Values = ReadonlyMap<string, ReadonlySet<string>>;

interface Entry<Handler> {
  readonly handler: Handler;
  readonly values: Values;
  readonly exceptions: readonly Values[];
}

/** Finds the handler for an activity. No activity fits two handlers' routes, so their order means nothing. */
export class Router<Of extends Traits, Handler extends object> {
  private readonly byActivity = new Map<string, Entry<Handler>[]>();

  /** Throws if two handlers' routes overlap. */
  constructor(handlers: Iterable<readonly [Handler, readonly Route<Of>[]]>) {
    for (const [handler, routes] of handlers) {
      for (const { unless = [], activity: activities, ...pattern } of routes) {
        const exceptions = toArray<object>(unless).map(valuesOf);
        for (const activity of toArray<string>(activities))
          this.add(activity, { handler, values: valuesOf({ activity, ...pattern }), exceptions });
      }
    }
  }

  find(traits: Of): Handler | undefined {
    return this.byActivity
      .get(traits.activity)
      ?.find(({ values, exceptions }) => fits(traits, values) && !exceptions.some((each) => fits(traits, each)))
      ?.handler;
  }

  private add(activity: string, entry: Entry<Handler>): void {
    const entries = this.byActivity.get(activity) ?? [];
    for (const rival of entries.filter(({ handler }) => handler !== entry.handler)) {
      const shared = sharedExample(rival, entry);
      if (shared)
        throw new Error(
          `${rival.handler.constructor.name} and ${entry.handler.constructor.name} both take ${JSON.stringify(shared)}. Narrow one route, or give it an "unless".`,
        );
    }
    this.byActivity.set(activity, [...entries, entry]);
  }
}

function valuesOf(pattern: object): Values {
  return new Map(
    Object.entries(pattern as Record<string, string | string[]>).map(([trait, given]) => [
      trait,
      new Set([given].flat()),
    ]),
  );
}

function fits(traits: Readonly<Record<string, string>>, values: Values): boolean {
  for (const [trait, allowed] of values) if (!allowed.has(traits[trait] ?? NONE)) return false;
  return true;
}

/** Stands for every value that no pattern names. */
const ANY_OTHER = 'any other';

/** Traits that both routes take, if there are any. */
function sharedExample(...routes: readonly Entry<unknown>[]): Readonly<Record<string, string>> | undefined {
  const exceptions = routes.flatMap((route) => route.exceptions);
  const traits = new Set(
    [...routes.map(({ values }) => values), ...exceptions].flatMap((values) => [...values.keys()]),
  );
  let examples: Record<string, string>[] = [{}];
  for (const trait of traits) {
    const [first = new Set([ANY_OTHER]), second = first] = routes.flatMap(({ values }) => values.get(trait) ?? []);
    const common = [...first.intersection(second)];
    examples = examples.flatMap((example) => common.map((value) => ({ ...example, [trait]: value })));
  }
  return examples.find((example) => !exceptions.some((values) => fits(example, values)));
}

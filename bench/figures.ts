export function percentile(values: number[], share: number) {
  return values.toSorted((a, b) => a - b)[Math.ceil(values.length * share) - 1];
}

export const median = (values: number[]) => percentile(values, 0.5);

/** The contestants take turns, so that a slow minute on the machine falls on all of them. The first turns only warm up. */
export async function medians<Name extends string>(
  contestants: Record<Name, () => Promise<number>>,
  runs = 5,
  warmUps = 1,
) {
  const entries = Object.entries<() => Promise<number>>(contestants).map(([name, run]) => ({
    name,
    run,
    values: [] as number[],
  }));
  for (let turn = 0; turn < warmUps + runs; turn++) for (const { run, values } of entries) values.push(await run());
  return Object.fromEntries(entries.map(({ name, values }) => [name, median(values.slice(warmUps))])) as Record<
    Name,
    number
  >;
}

export function report(what: string, value: number, unit: string, target?: { atLeast?: number; atMost?: number }) {
  const { atLeast = -Infinity, atMost = Infinity } = target ?? {};
  const isMet = value >= atLeast && value <= atMost;
  const verdict = target
    ? `target ${atMost < Infinity ? `≤ ${atMost}` : `≥ ${atLeast}`}: ${isMet ? 'met' : 'MISSED'}`
    : '';
  console.log(`  ${what.padEnd(58)}${value.toFixed(value < 20 ? 2 : 0).padStart(8)} ${unit.padEnd(4)}${verdict}`);
  if (!isMet) process.exitCode = 1;
}

import { hash } from 'node:crypto';

/** The same choices for the same seed. */
export function seeded(seed: number) {
  let counter = 0;
  const next = () => hash('sha256', `${seed} ${counter++}`, 'buffer').readUInt32BE() / 2 ** 32;
  return {
    next,
    pick: <T>(list: readonly T[]) => list[Math.floor(next() * list.length)],
    shuffle: <T>(list: readonly T[]) =>
      list
        .map((item) => ({ item, key: next() }))
        .sort((a, b) => a.key - b.key)
        .map(({ item }) => item),
  };
}

import { setImmediate as nextTurn } from 'node:timers/promises';
import { Pacer } from './pacer.js';

test('a party gets its share of each turn, whatever another has waiting', async () => {
  const pacer = new Pacer<string>(2);
  const passed: string[] = [];
  for (const name of ['a1', 'a2', 'a3', 'a4', 'a5', 'b1']) void pacer.turnOf(name[0]).then(() => passed.push(name));

  const turns = [];
  while (turns.length < 3) turns.push(await nextTurn().then(() => passed.splice(0)));
  expect(turns).toEqual([['a1', 'a2', 'b1'], ['a3', 'a4'], ['a5']]);
});

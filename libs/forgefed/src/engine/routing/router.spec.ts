import * as fc from 'fast-check';
import { Router } from './router.js';

class Comments {}
class Magnets {}
const [comments, magnets] = [new Comments(), new Magnets()];

const routerOf = (forComments, forMagnets) =>
  new Router<{ activity: string; recipient: string; objectType: string }, object>([
    [comments, [forComments]],
    [magnets, [forMagnets]],
  ]);

const DELETE_AT_TRACKER = { activity: 'Delete', recipient: ['TicketTracker', 'PatchTracker'] };
const OF_MAGNET = { activity: ['Create', 'Delete'], objectType: 'magnet' };

test('routes that share an activity are refused, with an example of it', () => {
  expect(() => routerOf(DELETE_AT_TRACKER, OF_MAGNET)).toThrow(
    'Comments and Magnets both take {"activity":"Delete","recipient":"TicketTracker","objectType":"magnet"}.',
  );
});

test('an exception settles which of them takes it', () => {
  const router = routerOf({ ...DELETE_AT_TRACKER, unless: { objectType: 'magnet' } }, OF_MAGNET);
  const find = (activity, recipient, objectType) => router.find({ activity, recipient, objectType });
  expect(find('Delete', 'PatchTracker', 'magnet')).toBe(magnets);
  expect(find('Delete', 'PatchTracker', 'Note')).toBe(comments);
  expect(find('Delete', 'Person', 'Note')).toBeUndefined();
  expect(find('Like', 'PatchTracker', 'magnet')).toBeUndefined();
});

test('an exception that covers only part of the overlap is not enough', () => {
  const unless = { objectType: 'magnet', recipient: 'TicketTracker' };
  expect(() => routerOf({ ...DELETE_AT_TRACKER, unless }, OF_MAGNET)).toThrow('"recipient":"PatchTracker"');
});

test('two routes are refused exactly when some activity fits both', () => {
  const values = fc.subarray(['a', 'b', 'c'], { minLength: 1 });
  const pattern = fc.record({ activity: values, recipient: values, objectType: values }, { requiredKeys: [] });
  const route = fc
    .tuple(pattern, values, fc.array(pattern, { maxLength: 3 }))
    .map(([given, activity, unless]) => ({ ...given, activity, unless }));

  // No pattern names "z".
  const all = [...'abcz'].flatMap((activity) =>
    [...'abcz'].flatMap((recipient) => [...'abcz'].map((objectType) => ({ activity, recipient, objectType }))),
  );
  const fits = (traits, given) => Object.keys(traits).every((trait) => given[trait]?.includes(traits[trait]) ?? true);
  const takes = (traits, given) => fits(traits, given) && !given.unless.some((each) => fits(traits, each));

  fc.assert(
    fc.property(route, route, (first, second) => {
      if (all.some((traits) => takes(traits, first) && takes(traits, second)))
        return expect(() => routerOf(first, second)).toThrow('both take');
      const router = routerOf(first, second);
      for (const traits of all)
        expect(router.find(traits)).toBe(takes(traits, first) ? comments : takes(traits, second) ? magnets : undefined);
    }),
    { seed: 1, numRuns: 300 },
  );
});

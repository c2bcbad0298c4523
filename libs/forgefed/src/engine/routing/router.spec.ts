import { Registry } from './router.js';

const general = { route: { activities: ['Create'] } };
const byObject = { route: { activities: ['Create'], objects: ['Ticket'] } };
const byRecipient = { route: { activities: ['Create'], recipients: ['Factory'] } };

test.each([[[general, byObject, byRecipient]], [[byRecipient, byObject, general]]])(
  'the most specific route wins (%#)',
  (handlers) => {
    const registry = new Registry(handlers);
    expect(registry.find('Create', 'Note', 'Person')).toBe(general);
    expect(registry.find('Create', 'Ticket', 'Person')).toBe(byObject);
    expect(registry.find('Create', 'Ticket', 'Factory')).toBe(byRecipient);
    expect(registry.find('Like')).toBeUndefined();
  },
);

test('two handlers for one route stop the start', () => {
  expect(() => new Registry([general, { route: { activities: ['Update', 'Create'] } }])).toThrow(
    /both take "\* Create \*"/,
  );
});

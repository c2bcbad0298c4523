import { Settings } from '#platform';
import { withinWeight } from '../messages/weight.js';
import { readPosted } from './size-limits.js';

const settings = Settings.read({});
const read = (text: string) => readPosted(Buffer.from(text), settings);
const LARGE = 'x'.repeat(2_000_000);
const offer = (ticket: object, content: string) =>
  JSON.stringify({ object: { ...ticket, attachment: { object: { items: [{ type: 'Patch', content }] } } } });

afterEach(() => import.meta.jest.restoreAllMocks());

test.each([
  ['', 1_000_000, 413],
  ['"type":"Patch",', 1_000_000, 413],
  ['', 300_000, 400],
])('a body of %j and %i empty objects is refused with %i before it is parsed', (start, count, status) => {
  const parse = import.meta.jest.spyOn(JSON, 'parse');
  expect(() => read(`{${start}"a":[${'{},'.repeat(count)}{}]}`)).toThrow(expect.objectContaining({ status }));
  expect(parse).not.toHaveBeenCalled();
  read('{}');
  expect(parse).toHaveBeenCalled();
});

test('only the text of patches may take an activity past the limit', () => {
  expect(read(offer({}, LARGE))).toHaveProperty('object.attachment');
  expect(() => read(offer({ content: LARGE }, 'A small patch'))).toThrow('the limit is 1048576 bytes');
});

test('a batch is cut by the memory that its documents will take, not only by their size', () => {
  const batchOf = (piece: string) => withinWeight(Array(20).fill({ body: Buffer.from(piece.repeat(20_000)) }));
  expect([batchOf('abc').length, batchOf('{},').length]).toEqual([20, 1]);
});

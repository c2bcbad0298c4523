import { reconcile } from './reconcile.js';

/** "a>b!" is a confirmed update, "a>b?" one that git may still make, "a>b" one that is over, and "-" no branch. */
function judge(journal: string, actual: string, announced: string) {
  const hash = (name) => (name === '-' ? null : name);
  const entries = journal.split(' ').map((text, id) => {
    return {
      id,
      ref: Buffer.from('main'),
      hashBefore: hash(text[0]),
      hashAfter: hash(text[2]),
      isConfirmed: text[3] === '!',
      isOver: text[3] !== '?',
    };
  });
  const tips = (name) => new Map(name === '-' ? [] : [['main', name]]);
  const { made, failed } = reconcile(entries, tips(actual), tips(announced));
  return entries.map((entry) => (made.includes(entry) ? 'made' : failed.includes(entry) ? 'failed' : 'open')).join(' ');
}

test.each([
  ['a>b!', 'b', 'a', 'made'],
  ['a>b?', 'b', 'a', 'made'],
  ['a>b?', 'a', 'a', 'open'],
  ['a>b', 'a', 'a', 'failed'],
  ['->a?', 'a', '-', 'made'],
  ['a>-?', '-', 'a', 'made'],
  ['a>b? b>c!', 'c', 'a', 'made made'],
  ['a>b? b>c? c>d?', 'd', 'a', 'made made made'],
  ['a>b? a>c!', 'c', 'a', 'open made'],
  ['a>b! a>b', 'b', 'a', 'made failed'],
  ['a>b a>b!', 'b', 'a', 'failed made'],
  ['a>b?', 'b', 'b', 'open'],
  ['a>b! b>a?', 'a', 'a', 'made made'],
  ['a>b? b>a?', 'a', 'a', 'open open'],
])('%s with the branch at %s and %s announced is: %s', (journal, actual, announced, expected) => {
  expect(judge(journal, actual, announced)).toBe(expected);
});

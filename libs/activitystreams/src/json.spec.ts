import * as fc from 'fast-check';
import {
  audienceOf,
  parseActivity,
  parseActor,
  publishedKeys,
  readDocument,
  unembed,
  withContext,
  withoutBlindRecipients,
  writeDocument,
} from './index.js';

const read = (text, depth?) => readDocument(Buffer.from(text), depth);

test.each([
  '{"a":12345678901234567890,"b":1e400,"c":0.10000000000000000001,"d":1.5}',
  '{"__proto__":{"polluted":true},"a":null}',
  String.raw`{"nul":"\u0000","half":"\ud83d","brackets":"[[[{\"\\"}`,
])('writes %s back as it was', (text) => {
  expect(String(writeDocument(withoutBlindRecipients(read(text, 2).value)))).toBe(text);
});

test('reads files as Windows saves them', () => {
  const text = '\ufeff{"name":\r\n"é"}';
  for (const bytes of [Buffer.from(text), Buffer.from(text, 'utf16le'), Buffer.from(text, 'utf16le').swap16()])
    expect(readDocument(bytes).value).toEqual({ name: 'é' });
  expect(readDocument(Buffer.from('{"name":"é"}', 'latin1')).reason).toMatch(/UTF-8/);
});

test('the depth limit is exact', () => {
  const nested = (depth) => `{"a":${'['.repeat(depth - 1)}${']'.repeat(depth - 1)}}`;
  expect([read(nested(64)).ok, read(nested(65)).ok]).toEqual([true, false]);
});

describe('any document', () => {
  const properties = [
    'id',
    '@id',
    'type',
    'actor',
    'object',
    'to',
    'bcc',
    'href',
    'inbox',
    'endpoints',
    'publicKey',
    'publicKeyPem',
    'owner',
    'expires',
    '@context',
    '@value',
  ];
  const leaf = fc.oneof(
    fc.jsonValue({ maxDepth: 1, stringUnit: 'binary' }),
    fc.constantFrom('Create', 'as:Public', 'https://a.example/1', 'https://b.example/\0', 'http://[', '\ud83d'),
  );
  const { node } = fc.letrec((tie) => ({
    node: fc.dictionary(fc.constantFrom(...properties), tie('value')),
    value: fc.oneof({ maxDepth: 3 }, leaf, tie('node'), fc.array(tie('value'), { maxLength: 3 })),
  }));

  test('is read and written without loss, and yields only ids that can be stored', () => {
    const property = fc.property(node, fc.boolean(), (generated, isActivity) => {
      const text = JSON.stringify({
        ...(isActivity && { type: 'Create', actor: 'https://a.example/1' }),
        ...generated,
      });
      const document = read(text).value;
      expect(String(writeDocument(document))).toBe(text);
      const [activity, actor, { open, blind }] = [
        parseActivity(document).value,
        parseActor(document).value,
        audienceOf(document),
      ];
      const ids = [
        activity?.id,
        activity?.actor,
        activity?.objectId,
        actor?.inbox,
        ...open,
        ...blind,
        ...publishedKeys(document).map(({ id }) => id),
      ];
      for (const id of ids.filter(Boolean)) expect(id.isWellFormed() && !id.includes('\0')).toBe(true);
      expect(withContext(unembed(document, () => true))['@context']).toBeDefined();
    });
    fc.assert(property, { seed: 3, numRuns: 1000 });
  });

  test('of arbitrary bytes is read or refused with a reason', () => {
    const property = fc.property(fc.uint8Array(), (bytes) => {
      const { ok, reason } = readDocument(bytes);
      expect(ok || reason.startsWith('The document')).toBe(true);
    });
    fc.assert(property, { seed: 4, numRuns: 1000 });
  });

  // At this size a linear reader takes milliseconds, and a quadratic one would outlast the test.
  test('of a megabyte of one repeated fragment is judged', () => {
    const fragment = fc.constantFrom(
      '[',
      '{"a":',
      '\\',
      '"',
      '1',
      '1.',
      ' ',
      'a:',
      '"https://a.example/",',
      '{"id":"a:b"},',
      '1e999,',
    );
    const frame = fc.constantFrom(
      ['"actor":"', '"}'],
      ['"to":[', '0]}'],
      ['"type":[', '0]}'],
      ['"id":"https://a.example/', ' "}'],
    );
    const property = fc.property(fragment, frame, (text, [before, after]) => {
      const document = read(
        `{"type":"Create","actor":"https://a.example/1",${before}${text.repeat(2 ** 20 / text.length)}${after}`,
      );
      const result = document.ok ? parseActivity(document.value) : document;
      expect(result.ok ? result.value.audience.open.length <= 1 : result.reason.length < 200).toBe(true);
    });
    fc.assert(property, { seed: 5, numRuns: 60 });
  });
});

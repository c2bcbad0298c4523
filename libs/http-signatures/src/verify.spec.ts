import { createPublicKey, generateKeyPairSync } from 'node:crypto';
import * as fc from 'fast-check';
import { parseSignature, screenSignature, sha256, signRequest, verifySignature } from './index.js';

const rsa = generateKeyPairSync('rsa', { modulusLength: 2048 });
const ed25519 = generateKeyPairSync('ed25519');
const now = new Date('2026-01-01T12:00:00Z');
const window = { now, pastSeconds: 3900, aheadSeconds: 300 };
const body = Buffer.from('{}');
const url = new URL('https://forge.example/inbox?x=1');
const requestWith = (headers) => ({ method: 'POST', origin: url.origin, target: '/inbox?x=1', headers });

async function signed(dialect, { privateKey } = rsa, at = now) {
  const unsigned = {
    method: 'POST',
    url,
    headers: { 'content-type': 'application/activity+json' },
    digest: sha256(body),
  };
  return requestWith(await signRequest(dialect, unsigned, { keyId: 'https://peer.example/a#key', privateKey }, at));
}

describe.each(['cavage', 'rfc9421'])('%s', (dialect) => {
  test.each([rsa, ed25519])('verifies with the key that signed and no other (%#)', async (keys) => {
    const { value } = screenSignature(await signed(dialect, keys), body, window);
    expect(value).toMatchObject({ dialect, keyId: 'https://peer.example/a#key', created: now });
    expect([rsa, ed25519].map(({ publicKey }) => verifySignature(value, publicKey))).toEqual([
      keys === rsa,
      keys === ed25519,
    ]);
  });

  test('does not verify for another method, path, query, host or header', async () => {
    const request = await signed(dialect);
    const changes = [
      { method: 'PUT' },
      { target: '/other?x=1' },
      { target: '/inbox?x=2' },
      ...['host', 'content-type'].map((name) => ({ headers: { ...request.headers, [name]: 'other' } })),
    ];
    for (const change of changes)
      expect(verifySignature(parseSignature({ ...request, ...change }).value, rsa.publicKey)).toBe(false);
  });

  test.each([
    [-3900, undefined],
    [-3901, 'wrong-date'],
    [300, undefined],
    [301, 'wrong-date'],
  ])('a date %i s from now gives %s', async (seconds, code) => {
    expect(screenSignature(await signed(dialect, rsa, new Date(+now + seconds * 1000)), body, window).code).toBe(code);
  });

  test('another body is refused', async () => {
    expect(screenSignature(await signed(dialect), Buffer.from('{ }'), window).code).toBe('wrong-digest');
  });
});

describe('malformed and weak signatures', () => {
  const fields = {
    host: url.host,
    date: now.toUTCString(),
    digest: `sha-512=x, SHA-256=${sha256(body).toString('base64')}`,
  };
  const cavage = (headers, more = '') => ({
    ...fields,
    signature: `keyId="k", headers="${headers}",signature="AA=="${more}`,
  });
  const rfc9421 = (input) => ({ ...fields, 'signature-input': `a=${input}`, signature: 'a=:AA==:' });

  test.each([
    [fields, 'unsigned'],
    [cavage('(request-target) host date digest', ',keyId="again"'), 'malformed-signature'],
    [cavage('(request-target) host date digest', ',algorithm="hmac-sha256"'), 'malformed-signature'],
    [cavage('(request-target) host date constructor'), 'malformed-signature'],
    [cavage('(request-target) host digest'), 'weak-signature'],
    [cavage('(request-target) host digest', `,created=${+now / 1000}`), 'weak-signature'],
    [
      cavage(
        '(request-target) host (created) (expires) digest',
        `,created=${+now / 1000 - 9},expires=${+now / 1000 - 1}`,
      ),
      'wrong-date',
    ],
    [{ ...cavage('(request-target) host date digest'), date: 'yesterday' }, 'wrong-date'],
    [cavage('(request-target) host date digest'), 'wrong-digest'],
    [rfc9421('("@method" "@method");keyid="k"'), 'malformed-signature'],
    [rfc9421('("@method" "@target-uri")'), 'malformed-signature'],
    [rfc9421('("@method" "@target-uri" "digest");keyid="k"'), 'weak-signature'],
    [rfc9421(`("@method" "@authority" "@path" "digest");keyid="k";created=${+now / 1000}`), 'weak-signature'],
  ])('%j is %s', (headers, code) => {
    expect(screenSignature(requestWith(headers), body, window).code).toBe(code);
  });
});

describe('the request examples of RFC 9421, Appendix B', () => {
  const rsaPss = createPublicKey({
    format: 'der',
    type: 'spki',
    encoding: 'base64',
    key: 'MIIBIjANBgkqhkiG9w0BAQEFAAOCAQ8AMIIBCgKCAQEAr4tmm3r20Wd/PbqvP1s2+QEtvpuRaV8Yq40gjUR8y2Rjxa6dpG2GXHbPfvMs8ct+Lh1GH45x28Rw3Ry53mm+oAXjyQ86OnDkZ5N8lYbggD4O3w6M6pAvLkhk95AndTrifbIFPNU8PPMO7OyrFAHqgDsznjPFmTOtCEcN2Z1FpWgchwuYLPL+Wokqltd11nqqzi+bJ9cvSKADYdUAAN5WUtzdpiy6LbTgSxP7ociU4Tn0g5I6aDZJ7A8Lzo0KSyZYoA485mqcO0GVAdVw9lq4aOT9v6d+nb4bnNkQVklLQ3fVAvJm+xdDOp9LCNCN48V2pnDOkFV6+U9nV5oyc6XI2wIDAQAB',
  });
  const edwards = createPublicKey({
    format: 'jwk',
    key: { kty: 'OKP', crv: 'Ed25519', x: 'JrQLj5P_89iXES9-vFgrIy29clF9CC_oPPsw3c5D0bs' },
  });
  const headers = {
    date: 'Tue, 20 Apr 2021 02:07:55 GMT',
    'content-type': 'application/json',
    'content-digest':
      'sha-512=:WZDPaVn/7XgHaAy8pmojAkGWoRx2UFChF41A2svX+TaPm+AbwAgBWnrIiYllu7BNNyealdVLvRwEmTHWXvJwew==:',
    'content-length': '18',
  };

  test.each([
    [
      'B.2.1',
      rsaPss,
      '();created=1618884473;keyid="test-key-rsa-pss";nonce="b3k2pp5k7z-50gnwp.yemd"',
      'd2pmTvmbncD3xQm8E9ZV2828BjQWGgiwAaw5bAkgibUopemLJcWDy/lkbbHAve4cRAtx31Iq786U7it++wgGxbtRxf8Udx7zFZsckzXaJMkA7ChG52eSkFxykJeNqsrWH5S+oxNFlD4dzVuwe8DhTSja8xxbR/Z2cOGdCbzR72rgFWhzx2VjBqJzsPLMIQKhO4DGezXehhWwE56YCE+O6c0mKZsfxVrogUvA4HELjVKWmAvtl6UnCh8jYzuVG5WSb/QEVPnP5TmcAnLH1g+s++v6d4s8m0gCw1fV5/SITLq9mhho8K3+7EPYTU8IU1bLhdxO5Nyt8C8ssinQ98Xw9Q==',
    ],
    [
      'B.2.2',
      rsaPss,
      '("@authority" "content-digest" "@query-param";name="Pet");created=1618884473;keyid="test-key-rsa-pss";tag="header-example"',
      'LjbtqUbfmvjj5C5kr1Ugj4PmLYvx9wVjZvD9GsTT4F7GrcQEdJzgI9qHxICagShLRiLMlAJjtq6N4CDfKtjvuJyE5qH7KT8UCMkSowOB4+ECxCmT8rtAmj/0PIXxi0A0nxKyB09RNrCQibbUjsLS/2YyFYXEu4TRJQzRw1rLEuEfY17SARYhpTlaqwZVtR8NV7+4UKkjqpcAoFqWFQh62s7Cl+H2fjBSpqfZUJcsIk4N6wiKYd4je2U/lankenQ99PZfB4jY3I5rSV2DSBVkSFsURIjYErOs0tFTQosMTAoxk//0RoKUqiYY8Bh0aaUEb0rQl3/XaVe4bXTugEjHSw==',
    ],
    [
      'B.2.3',
      rsaPss,
      '("date" "@method" "@path" "@query" "@authority" "content-type" "content-digest" "content-length");created=1618884473;keyid="test-key-rsa-pss"',
      'bbN8oArOxYoyylQQUU6QYwrTuaxLwjAC9fbY2F6SVWvh0yBiMIRGOnMYwZ/5MR6fb0Kh1rIRASVxFkeGt683+qRpRRU5p2voTp768ZrCUb38K0fUxN0O0iC59DzYx8DFll5GmydPxSmme9v6ULbMFkl+V5B1TP/yPViV7KsLNmvKiLJH1pFkh/aYA2HXXZzNBXmIkoQoLd7YfW91kE9o/CCoC1xMy7JA1ipwvKvfrs65ldmlu9bpG6A9BmzhuzF8Eim5f8ui9eH8LZH896+QIF61ka39VBrohr9iyMUJpvRX2Zbhl5ZJzSRxpJyoEZAFL2FUo5fTIztsDZKEgM4cUA==',
    ],
    [
      'B.2.6',
      edwards,
      '("date" "@method" "@path" "@authority" "content-type" "content-length");created=1618884473;keyid="test-key-ed25519"',
      'wqcAqbmYJ2ji2glfAMaRy4gruYYnx2nEFN2HN6jrnDnQCK1u02Gb04v9EDgwUPiu4A0w6vuQv5lIp5WPpBKRCw==',
    ],
  ])('%s verifies, and not once its time is changed', (_section, key, input, value) => {
    const verifies = (text) => {
      const request = {
        method: 'POST',
        origin: 'https://example.com',
        target: '/foo?param=Value&Pet=dog',
        headers: { ...headers, 'signature-input': `sig=${text}`, signature: `sig=:${value}:` },
      };
      return verifySignature(parseSignature(request).value, key);
    };
    expect([verifies(input), verifies(input.replace('473', '474'))]).toEqual([true, false]);
  });
});

describe('any header', () => {
  test.each(['cavage', 'rfc9421'])(
    'a mutated %s request is judged without a crash, and verifies only if its base is intact',
    async (dialect) => {
      const request = await signed(dialect);
      const [base] = parseSignature(request).value.bases;
      const insertion = fc.oneof(
        fc.string({ unit: 'binary-ascii', maxLength: 8 }),
        fc.constantFrom('"', ',', ';', '(', '=', '@1', '%"a"', '?1', '1e99', '-', ' "@query-param";name=1'),
      );
      const mutation = fc.tuple(fc.constantFrom(...Object.keys(request.headers)), fc.nat(200), fc.nat(6), insertion);
      const property = fc.asyncProperty(fc.array(mutation, { minLength: 1, maxLength: 3 }), async (mutations) => {
        const headers = { ...request.headers };
        for (const [name, at, length, text] of mutations)
          headers[name] = headers[name].slice(0, at) + text + headers[name].slice(at + length);
        const result = screenSignature(requestWith(headers), body, window);
        if (!result.ok) expect(result.reason).toMatch(/\.$/);
        else if (verifySignature(result.value, rsa.publicKey)) expect(result.value.bases).toEqual([base]);
      });
      await fc.assert(property, { seed: 9421, numRuns: 2000 });
    },
  );

  // At this size a linear parser takes milliseconds, and a quadratic one would outlast the test.
  test('a megabyte of any repeated fragment is refused', () => {
    const fragment = fc.array(
      fc.constantFrom(' ', '\t', 'a', '=', '"', ',', ';', '(', ')', ':', '\\', '1', 'keyId="', 'a=('),
      { minLength: 1, maxLength: 4 },
    );
    const property = fc.property(
      fragment,
      fc.constantFrom('signature', 'signature-input', 'authorization'),
      (parts, name) => {
        const value = `${parts.join('').repeat(2 ** 20 / parts.join('').length)}\x7f`;
        expect(
          screenSignature(
            requestWith({ [name]: name === 'authorization' ? `Signature ${value}` : value }),
            body,
            window,
          ).ok,
        ).toBe(false);
      },
    );
    fc.assert(property, { seed: 12, numRuns: 100 });
  });
});

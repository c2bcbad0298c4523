// RFC 9421, HTTP Message Signatures, for requests.
import {
  type BareItem,
  type Dictionary,
  type InnerList,
  isInnerList,
  type Item,
  parseDictionary,
  serializeInnerList,
  serializeItem,
} from 'structured-headers';
import { ALGORITHMS, type Checked, field, type HttpRequest, MAX_COVERED, refuse, type Signature } from './message.js';

function queryParameter(query: string, name: BareItem | undefined): string | undefined {
  const encode = (text: string): string => new URLSearchParams({ '': text }).toString().slice(1).replaceAll('+', '%20');
  const [match, ...others] = [...new URLSearchParams(query)].filter(([key]) => encode(key) === name);
  return match && others.length === 0 ? encode(match[1]) : undefined;
}

function component({ method, origin, target, headers }: HttpRequest, [name, parameters]: Item): string | undefined {
  const queryStart = target.includes('?') ? target.indexOf('?') : target.length;
  if (name === '@query-param') return queryParameter(target.slice(queryStart), parameters.get('name'));
  if (typeof name !== 'string' || parameters.size > 0) return undefined;
  switch (name) {
    case '@method':
      return method;
    case '@target-uri':
      return origin + target;
    case '@authority':
      return new URL(origin).host;
    case '@scheme':
      return new URL(origin).protocol.slice(0, -1);
    case '@request-target':
      return target;
    case '@path':
      return target.slice(0, queryStart);
    case '@query':
      return target.slice(queryStart) || '?';
    default:
      return field(headers, name);
  }
}

export function rfc9421Base(request: HttpRequest, input: InnerList): string {
  const lines = input[0].map((item) => `${serializeItem(item)}: ${component(request, item) ?? ''}`);
  return [...lines, `"@signature-params": ${serializeInnerList(input)}`].join('\n');
}

function dictionary(header: string | undefined): Dictionary | undefined {
  try {
    return parseDictionary(header ?? '');
  } catch {
    return undefined;
  }
}

const time = (seconds: BareItem | undefined): Date | undefined =>
  seconds === undefined ? undefined : new Date(typeof seconds === 'number' ? seconds * 1000 : NaN);

/** Reads the first signature: later ones are added by proxies, and do not speak for the sender. */
export function parseRfc9421(request: HttpRequest): Checked<Signature> {
  const [label = '', input] = dictionary(request.headers['signature-input'])?.entries().next().value ?? [];
  const value = dictionary(request.headers.signature)?.get(label)?.[0];
  if (!input || !isInnerList(input) || !(value instanceof ArrayBuffer)) {
    return refuse('malformed-signature', 'Signature-Input and Signature must be dictionaries that share a label.');
  }
  const [items, parameters] = input;
  const [keyId, algorithm] = [parameters.get('keyid'), parameters.get('alg')];
  if (typeof keyId !== 'string') return refuse('malformed-signature', 'The signature has no keyid.');
  const algorithms = ALGORITHMS.filter((name) => name === (algorithm ?? name));
  if (algorithms.length === 0) {
    return refuse('malformed-signature', `The signature algorithm must be one of: ${ALGORITHMS.join(', ')}.`);
  }
  const covered = items.flatMap(([name]) => (typeof name === 'string' ? name : []));
  if (items.length > MAX_COVERED || new Set(items.map((item) => serializeItem(item))).size < items.length) {
    return refuse('malformed-signature', `The signature must cover at most ${MAX_COVERED} distinct components.`);
  }
  const absent = items.find((item) => component(request, item) === undefined);
  if (absent) {
    return refuse(
      'malformed-signature',
      `The signature covers ${serializeItem(absent)}, which is missing or unsupported.`,
    );
  }
  return {
    ok: true,
    value: {
      dialect: 'rfc9421',
      keyId,
      algorithms,
      covered,
      created: time(parameters.get('created')),
      expires: time(parameters.get('expires')),
      bases: [rfc9421Base(request, input)],
      value: Buffer.from(value),
    },
  };
}

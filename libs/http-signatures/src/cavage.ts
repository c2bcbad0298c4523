// draft-cavage-http-signatures-12, which most of the fediverse speaks.
import {
  type Algorithm,
  type Checked,
  field,
  type HttpRequest,
  MAX_COVERED,
  refuse,
  type Signature,
} from './message.js';

const ALGORITHMS = new Map<string, Algorithm[]>([
  ['rsa-sha256', ['rsa-v1_5-sha256']],
  ['ed25519', ['ed25519']],
  ['hs2019', ['rsa-v1_5-sha256', 'ed25519']],
]);

export const FORWARDING_COVERS = ['digest', 'activitypub-forwarder'];

type Parameters = ReadonlyMap<string, string>;

function parseParameters(header: string): Parameters | undefined {
  const parameter = /[ \t]*(\w+)=(?:"([^"]*)"|([\w.]+))[ \t]*(?:,|$)/y;
  const parameters = new Map<string, string>();
  while (parameter.lastIndex < header.length) {
    const [, name, quoted, bare = ''] = parameter.exec(header) ?? [];
    if (name === undefined || parameters.has(name.toLowerCase())) return undefined;
    parameters.set(name.toLowerCase(), quoted ?? bare);
  }
  return parameters;
}

function component(request: HttpRequest, name: string, parameters?: Parameters): string | undefined {
  if (name === '(request-target)') return `${request.method.toLowerCase()} ${request.target}`;
  if (name === '(created)' || name === '(expires)') return parameters?.get(name.slice(1, -1));
  return field(request.headers, name);
}

export function cavageBase(request: HttpRequest, covered: readonly string[], parameters?: Parameters): string {
  return covered.map((name) => `${name}: ${component(request, name, parameters) ?? ''}`).join('\n');
}

export function parseCavage(request: HttpRequest, header: string): Checked<Signature> {
  const parameters = parseParameters(header);
  const [keyId, value] = [parameters?.get('keyid'), parameters?.get('signature')];
  if (!parameters || !keyId || !value) {
    return refuse('malformed-signature', 'The Signature header must list keyId="…" and signature="…", once each.');
  }
  const algorithms = ALGORITHMS.get(parameters.get('algorithm')?.toLowerCase() ?? 'hs2019');
  if (!algorithms) {
    return refuse('malformed-signature', 'The signature algorithm must be rsa-sha256, ed25519 or hs2019.');
  }
  const covered = (parameters.get('headers') ?? 'date').toLowerCase().split(' ').filter(Boolean);
  if (covered.length > MAX_COVERED) return refuse('malformed-signature', 'The signature covers too many headers.');
  const absent = covered.find((name) => component(request, name, parameters) === undefined);
  if (absent) return refuse('malformed-signature', `The signature covers "${absent}", which the request lacks.`);

  // Older Mastodon leaves the query out of a signed GET: https://github.com/mastodon/mastodon/issues/18638
  const [path = ''] = request.target.split('?', 1);
  const targets = request.method === 'GET' && path !== request.target ? [request.target, path] : [request.target];
  const time = (name: string): Date | undefined =>
    covered.includes(`(${name})`) ? new Date(Number(parameters.get(name)) * 1000) : undefined;
  return {
    ok: true,
    value: {
      dialect: 'cavage',
      keyId,
      algorithms,
      covered,
      created: time('created') ?? (covered.includes('date') ? new Date(request.headers.date ?? NaN) : undefined),
      expires: time('expires'),
      bases: targets.map((target) => cavageBase({ ...request, target }, covered, parameters)),
      value: Buffer.from(value, 'base64'),
    },
  };
}

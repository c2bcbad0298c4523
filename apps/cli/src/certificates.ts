import { generateKeyPairSync, randomBytes } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import forge from 'node-forge';

const { pki } = forge;
const DAY = 86_400_000;

/** Node makes the keys, which it does far faster; only node-forge can make certificates. */
function draft(commonName: string): { certificate: forge.pki.Certificate; key: forge.pki.rsa.PrivateKey } {
  const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const key = pki.privateKeyFromPem(privateKey.export({ type: 'pkcs8', format: 'pem' }).toString());
  const certificate = pki.createCertificate();
  certificate.publicKey = pki.rsa.setPublicKey(key.n, key.e);
  certificate.serialNumber = `01${randomBytes(15).toString('hex')}`;
  certificate.validity.notBefore = new Date(Date.now() - DAY);
  certificate.validity.notAfter = new Date(Date.now() + 365 * DAY);
  certificate.setSubject([{ name: 'commonName', value: commonName }]);
  return { certificate, key };
}

/** Writes a new local CA's certificate, and a server certificate for loopback. The CA's key is not kept, so it can sign nothing else. */
export function writeCertificates(folder: string, names: readonly string[]): string {
  const [authority, server] = [draft('Bellows local CA'), draft('localhost')];
  authority.certificate.setExtensions([
    { name: 'basicConstraints', cA: true, critical: true },
    { name: 'keyUsage', keyCertSign: true, critical: true },
  ]);
  const altNames = [
    ...['localhost', ...names].map((value) => ({ type: 2, value })),
    { type: 7, ip: '127.0.0.1' },
    { type: 7, ip: '::1' },
  ];
  server.certificate.setExtensions([
    { name: 'subjectAltName', altNames },
    { name: 'extKeyUsage', serverAuth: true },
  ]);
  for (const { certificate } of [authority, server]) {
    certificate.setIssuer(authority.certificate.subject.attributes);
    certificate.sign(authority.key, forge.md.sha256.create());
  }

  const files = {
    NODE_EXTRA_CA_CERTS: ['ca.pem', pki.certificateToPem(authority.certificate)],
    BELLOWS_TLS_CERT: ['cert.pem', pki.certificateToPem(server.certificate)],
    BELLOWS_TLS_KEY: ['key.pem', pki.privateKeyToPem(server.key)],
  } as const;
  fs.mkdirSync(folder, { recursive: true });
  const existing = Object.values(files).find(([name]) => fs.existsSync(path.join(folder, name)));
  if (existing) throw new Error(`${path.join(folder, existing[0])} exists already. Choose another folder.`);
  for (const [name, pem] of Object.values(files))
    fs.writeFileSync(path.join(folder, name), pem, { mode: name === 'key.pem' ? 0o600 : 0o644 });
  return Object.entries(files)
    .map(([setting, [name]]) => `${setting}=${path.resolve(folder, name)}`)
    .join('\n');
}

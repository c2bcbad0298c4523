import fs from 'node:fs';
import { createSecureContext } from 'node:tls';
import { type Settings, SetupError } from '../settings/settings.js';
import { messageOf } from '../text.js';

/** Undefined where a proxy ends TLS, or there is none. */
export function readTls({ env }: Settings): { cert: Buffer; key: Buffer } | undefined {
  const { BELLOWS_TLS_CERT: certFile, BELLOWS_TLS_KEY: keyFile } = env;
  if (certFile === undefined && keyFile === undefined) return undefined;
  try {
    const tls = { cert: fs.readFileSync(certFile ?? ''), key: fs.readFileSync(keyFile ?? '') };
    createSecureContext(tls);
    return tls;
  } catch (error) {
    throw new SetupError(
      `BELLOWS_TLS_CERT and BELLOWS_TLS_KEY must name a PEM certificate and its key: ${messageOf(error)}`,
    );
  }
}

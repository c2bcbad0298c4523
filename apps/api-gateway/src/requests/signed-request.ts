import type { FastifyRequest } from 'fastify';
import type { Tenant } from '#accounts';
import type { HttpRequest } from '#http-signatures';

/** The request as its sender addressed it, whatever a proxy did to Host, and without credentials that are no signature. */
export function signedRequest(tenant: Tenant, request: FastifyRequest): HttpRequest {
  const headers = Object.entries(request.headers).flatMap(([name, value]) => {
    const isCredential = name === 'cookie' || (name === 'authorization' && !/^signature /i.test(String(value)));
    return typeof value === 'string' && !isCredential ? [[name, value] as const] : [];
  });
  return {
    method: request.method,
    origin: tenant.origin,
    target: request.url,
    headers: { ...Object.fromEntries(headers), host: request.host },
  };
}

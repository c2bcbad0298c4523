import type { FastifyRequest } from 'fastify';

export function bearerToken({ headers }: FastifyRequest): string | undefined {
  return /^bearer +(\S+)$/i.exec(headers.authorization ?? '')?.[1];
}

export function basicCredentials({ headers }: FastifyRequest): { user: string; password: string } | undefined {
  const encoded = /^basic +(\S+)$/i.exec(headers.authorization ?? '')?.[1];
  const [user, ...rest] = Buffer.from(encoded ?? '', 'base64')
    .toString()
    .split(':');
  return user === undefined || rest.length === 0 ? undefined : { user, password: rest.join(':') };
}

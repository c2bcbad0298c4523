import { createHmac } from 'node:crypto';
import { isSameSecret, isSignedWebhook } from '#http-signatures';
import { forgejoDelete, githubPush, githubRelease, gitlabPush, gitlabRelease, type PayloadReader } from './payloads.js';

export const FORGES = ['forgejo', 'gitea', 'gitlab', 'github', 'git'] as const;
export type Forge = (typeof FORGES)[number];

type Header = (name: string) => string | undefined;

/** How one kind of forge sends its webhooks. Of several headers, the first that is there counts. */
export interface Dialect {
  readonly eventHeaders: readonly string[];
  readonly deliveryHeaders: readonly string[];
  readonly isAuthentic: (secret: string, header: Header, body: Buffer) => boolean;
  /** By the name of the event. */
  readonly readers: Readonly<Record<string, PayloadReader>>;
}

const hmacIn =
  (names: readonly string[], prefix = ''): Dialect['isAuthentic'] =>
  (secret, header, body) =>
    isSameSecret(
      names.map(header).find(Boolean) ?? '',
      prefix + createHmac('sha256', secret).update(body).digest('hex'),
    );

const forgejo: Dialect = {
  eventHeaders: ['x-forgejo-event', 'x-gitea-event'],
  deliveryHeaders: ['x-forgejo-delivery', 'x-gitea-delivery'],
  isAuthentic: hmacIn(['x-forgejo-signature', 'x-gitea-signature']),
  readers: { push: githubPush, release: githubRelease, delete: forgejoDelete },
};

export const DIALECTS: Readonly<Record<Forge, Dialect>> = {
  forgejo,
  gitea: forgejo,
  github: {
    eventHeaders: ['x-github-event'],
    deliveryHeaders: ['x-github-delivery'],
    isAuthentic: hmacIn(['x-hub-signature-256'], 'sha256='),
    readers: { push: githubPush, release: githubRelease },
  },
  gitlab: {
    eventHeaders: ['x-gitlab-event'],
    deliveryHeaders: ['idempotency-key', 'webhook-id', 'x-gitlab-event-uuid'],
    isAuthentic: (secret, header, body) =>
      isSameSecret(header('x-gitlab-token') ?? '', secret) || isSignedWebhook(secret, header, body, new Date()),
    readers: { 'Push Hook': gitlabPush, 'Tag Push Hook': gitlabPush, 'Release Hook': gitlabRelease },
  },
  git: {
    eventHeaders: ['bellows-event'],
    deliveryHeaders: ['webhook-id'],
    isAuthentic: (secret, header, body) => isSignedWebhook(secret, header, body, new Date()),
    readers: { push: githubPush },
  },
};

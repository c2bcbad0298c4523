export const SERVICE_NAMES = ['api-gateway', 'inbox-worker', 'delivery-worker', 'git-hook-service'] as const;
export type ServiceName = (typeof SERVICE_NAMES)[number];

export { sha256 } from './digest.js';
export * from './keys.js';
export * from './message.js';
export * from './proof.js';
export * from './sign.js';
export * from './verify.js';
export * from './webhooks.js';

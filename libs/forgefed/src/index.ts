export * from './client-outbox.module.js';
export * from './inbox.module.js';

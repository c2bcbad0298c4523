export * from './batcher.js';
export * from './connections.js';
export * from './database.js';
export * from './deadlines.js';
export * from './embedded/embedded-postgres.js';
export * from './failures.js';
export * from './listener.js';
export { Session, Transaction } from './session.js';
export * from './sql.js';

export * from './database.js';
export * from './embedded/embedded-postgres.js';
export * from './failures.js';
export * from './sql.js';

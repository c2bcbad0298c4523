export * from './git/commit.js';
export * from './git/hooks.js';
export * from './git/refs.js';
export * from './git/repository.js';
export * from './git/smart-http.js';

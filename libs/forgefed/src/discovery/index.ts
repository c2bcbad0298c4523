export * from './directory.module.js';
export * from './feeds/atom.js';
export * from './feeds/feed-entries.js';
export * from './search/directory.js';
export * from './search/search.js';
export * from './search/search-index.js';
export * from './subscribers.module.js';

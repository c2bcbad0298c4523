export * from './age/envelope.js';
export * from './age/keys.js';
export * from './magenc/content.js';
export * from './magenc/format.js';
export * from './magenc/magnet.js';
export * from './sealed-error.js';

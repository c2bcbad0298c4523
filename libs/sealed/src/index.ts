// age is apart, as #sealed/age: only the command needs it, and its ciphers would cost each service memory.
export * from './magenc/content.js';
export * from './magenc/format.js';
export * from './magenc/magnet.js';
export * from './sealed-error.js';
export * from './ssh-key-pair.js';

export * from './client.js';
export * from './live-inbox.js';
export * from './references.js';
export * from './requests.js';
export * from './transport.js';
export * from './wording.js';

export { get, put, send } from './cas.js';
export { open } from './open.js';
export { seal } from './seal.js';

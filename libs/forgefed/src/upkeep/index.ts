export * from './dead-letters.js';
export * from './handlers.module.js';
export * from './lane-health.js';
export * from './person-removal.js';
export * from './pruning.lane.js';
export * from './tenant-removal.lane.js';
export * from './upkeep.module.js';

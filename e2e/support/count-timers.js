// Loaded into Bellows, it prints how many timers there are at each SIGUSR2, counting those that are unreferenced too.
import { createHook } from 'node:async_hooks';

const timers = new Set();
createHook({
  init: (id, type) => type === 'Timeout' && timers.add(id),
  destroy: (id) => timers.delete(id),
}).enable();
process.on('SIGUSR2', () => console.log(`timers: ${timers.size}`));

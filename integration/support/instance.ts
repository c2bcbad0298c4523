import { setTimeout as sleep } from 'node:timers/promises';
import vm from 'node:vm';
import { newDatabase } from '../../e2e/support/database.js';
import { Deployment, testSettings } from '../../e2e/support/deployment.js';
import type { Environment } from '../../e2e/support/processes.js';
import { atEnd, polling } from '../../e2e/support/scratch.js';

// Outside Jest's sandbox, which would load the product again for each test file, run it slower, and never free it.
const { startServices, templateDatabase } = await vm.runInThisContext('(url) => import(url)', {
  importModuleDynamically: vm.constants.USE_MAIN_CONTEXT_DEFAULT_LOADER,
})(new URL('services.js', import.meta.url).href);

/** A lane may be waiting for a peer that hangs, while what the test waits for has happened. */
const LONGEST_DRAIN_MS = 250;

const running = new Map<Instance, Awaited<ReturnType<typeof startServices>>>();
const busyQueues = () => [...running.values()].map(({ queues }) => queues).filter(({ isBusy }) => isBusy);

/** Of every instance, since one may hand work to another. */
async function drainLanes() {
  for (let busy; (busy = busyQueues()).length > 0;) await Promise.all(busy.map((queues) => queues.drained()));
}

const drainForAWhile = () => Promise.race([drainLanes(), sleep(LONGEST_DRAIN_MS, undefined, { ref: false })]);

polling.pause = (milliseconds) => (busyQueues().length > 0 ? drainForAWhile() : sleep(milliseconds));

/** The four services in this process, on a database of their own, with no BullMQ. */
export class Instance extends Deployment {
  private output = '';

  static async configure(env: Environment = {}) {
    const DATABASE_URL = await newDatabase(await templateDatabase(newDatabase));
    // Each connection is a server process that plans every statement anew, which costs more than these tests' load.
    const instance = new Instance({ ...(await testSettings()), DATABASE_URL, BELLOWS_DATABASE_CONNECTIONS: 4, ...env });
    atEnd(() => instance.stop());
    return instance;
  }

  static async start(env: Environment = {}) {
    return (await Instance.configure(env)).start();
  }

  get log() {
    return this.output;
  }

  async start() {
    const variables = Object.fromEntries(Object.entries(this.env).map(([name, value]) => [name, value?.toString()]));
    running.set(this, await startServices(variables, (line: string) => (this.output += line)));
    return this;
  }

  /** One of the inbox worker's, such as `Tickets` of `#forgefed/trackers`. */
  provider(library: string, name: string) {
    return running.get(this).provider(library, name);
  }

  async stop() {
    const services = running.get(this);
    running.delete(this);
    await services?.stop();
  }

  override async idle(seconds?: number) {
    await drainForAWhile();
    await super.idle(seconds);
  }
}

import { Redis } from 'ioredis';
import { newDatabase } from './database.js';
import { Deployment, testSettings } from './deployment.js';
import { isReady } from './http.js';
import { bellows, type Environment, type Program } from './processes.js';
import { freePort } from './scratch.js';

export const SERVICES = ['api-gateway', 'inbox-worker', 'delivery-worker', 'git-hook-service'] as const;

/** With E2E_REDIS_URL set, BullMQ runs on that Redis, in a numbered database for each instance. */
async function newRedis() {
  if (!process.env.E2E_REDIS_URL) return undefined;
  const redis = new Redis(process.env.E2E_REDIS_URL);
  const number = await redis.incr('instances').finally(() => redis.disconnect());
  return `${process.env.E2E_REDIS_URL}/${number}`;
}

/** The built product, run as processes. */
export class Instance extends Deployment {
  readonly programs = new Map<string, Program>();
  /** The folder of the build that it starts, if that is not this one. */
  checkout?: string;

  static async configure(env: Environment = {}) {
    return new Instance({
      ...(await testSettings()),
      DATABASE_URL: 'DATABASE_URL' in env ? undefined : await newDatabase(),
      REDIS_URL: await newRedis(),
      ...env,
    });
  }

  static async start(env: Environment = {}) {
    return (await Instance.configure(env)).start();
  }

  get log() {
    return [...this.programs.values()].map(({ output }) => output).join('');
  }

  async start() {
    await this.launch('all', ['start'], this.env);
    return this;
  }

  /** As a process of its own. `name` tells replicas apart. */
  async startService(service: (typeof SERVICES)[number], name: string = service) {
    const PORT = service === 'api-gateway' ? this.env.PORT : (this.programs.get(name)?.env.PORT ?? (await freePort()));
    await this.launch(name, ['serve', service], { ...this.env, BELLOWS_URL: this.origin, PORT });
  }

  async startApart() {
    await Promise.all(SERVICES.map((service) => this.startService(service)));
    return this;
  }

  stop(signal?: NodeJS.Signals, name = 'all') {
    return this.programs.get(name)!.stop(signal);
  }

  private async launch(name: string, args: string[], env: Environment) {
    const program = bellows(args, env, this.checkout).start();
    this.programs.set(name, program);
    const scheme = env.BELLOWS_TLS_CERT && ['all', 'api-gateway'].includes(name) ? 'https' : 'http';
    await program.ready(() => isReady(`${scheme}://localhost:${env.PORT}`));
  }
}

import { createHmac, randomUUID } from 'node:crypto';
import { Desk } from '../support/command.js';
import { type Options, request } from '../support/http.js';
import { Instance } from '../support/instance.js';
import type { Person } from '../support/person.js';
import type { Environment } from '../support/processes.js';
import { until } from '../support/scratch.js';

export interface Release {
  format: number;
  commit: string;
  checkout: string;
}

/** An instance that starts the release's build, until `useTodaysCode`. */
export async function configureRelease({ checkout }: Release, env: Environment) {
  return Object.assign(await Instance.configure(env), { checkout });
}

export function useTodaysCode(instance: Instance) {
  if ([...instance.programs.values()].some(({ isRunning }) => isRunning)) throw new Error('The release still runs.');
  instance.checkout = undefined;
}

/** Any call of the admin API, which must succeed. */
export async function administer(instance: Instance, method: string, path: string, options?: Options) {
  const { status, text } = await instance.call(method, path, options);
  if (status >= 300) throw new Error(`${method} ${path} answered ${status}: ${text}`);
}

/** A computer that has the release's `bellows` command. */
export class OldDesk extends Desk {
  constructor(
    private readonly release: Release,
    env: Environment = {},
  ) {
    super();
    Object.assign(this.env, env);
  }

  static signedIn(release: Release, { id, token }: Person) {
    return new OldDesk(release, { BELLOWS_URL: new URL(id).origin, BELLOWS_TOKEN: token });
  }

  override run([program, ...args]: string[], input?: string | Buffer) {
    const start = program === 'bellows' ? [process.execPath, `${this.release.checkout}/bin/bellows.js`] : [program];
    return super.run([...start, ...args], input);
  }
}

/**
 * Waits until the admin API shows no work in any lane. It reads the lanes one after another, and so can miss work
 * that moves between them. Hence it must show none several times running.
 */
export async function quiet(instance: Instance) {
  let [busy, times] = [[], 0];
  await until('the lanes to empty', async () => {
    busy = (await instance.admin('/queues')).items.filter(({ due, held }) => due + held > 0);
    times = busy.length === 0 ? times + 1 : 0;
    return times === 4;
  }).catch((error) => {
    throw new Error(`${error.message}\n${JSON.stringify(busy)}\n${instance.log.slice(-2000)}`);
  });
}

export const FORGE_PAGE = 'https://forge.example/team/widget';

/** What GitHub sends when a release is published. */
export function reportRelease({ url, secret }, tag: string, delivery: string = randomUUID()) {
  const release = { tag_name: tag, body: 'From the *forge*' };
  const body = JSON.stringify({ action: 'published', release, repository: { html_url: FORGE_PAGE } });
  const signature = createHmac('sha256', secret).update(body).digest('hex');
  return request(url, {
    body,
    headers: {
      'content-type': 'application/json',
      'x-github-event': 'release',
      'x-github-delivery': delivery,
      'x-hub-signature-256': `sha256=${signature}`,
    },
  });
}

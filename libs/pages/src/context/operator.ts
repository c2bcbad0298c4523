import { isObject, type JsonObject, many } from '#activitystreams';
import type { Call, Client } from '#client';

export const WHOLE_DEPLOYMENT = '/admin/v1';

/** The admin API, as far as one token opens it. So each action in the console is checked and audited as any other. */
export class Operator {
  constructor(
    private readonly client: Client,
    private readonly base: string,
  ) {}

  get isOfWholeDeployment(): boolean {
    return this.base === WHOLE_DEPLOYMENT;
  }

  call(method: Call['method'], path: string, body?: JsonObject): Promise<JsonObject> {
    return this.client.json(method, this.base + path, body);
  }

  async list(path: string): Promise<JsonObject[]> {
    return many((await this.call('GET', path)).items).filter(isObject);
  }
}

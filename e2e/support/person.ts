import { ACTIVITY_JSON, expectStatus, idOf, items, itemsFrom, read, request } from './http.js';
import { until } from './scratch.js';

export class Person {
  readonly id: string;

  constructor(
    readonly document,
    readonly token: string,
  ) {
    this.id = document.id;
  }

  get inbox(): string {
    return this.document.inbox;
  }

  submit(activity: object) {
    return request(this.document.outbox, {
      token: this.token,
      json: activity,
      headers: { 'content-type': ACTIVITY_JSON },
    });
  }

  /** Returns the activity as it was published. */
  async post(activity: object) {
    const { status, text, headers } = await this.submit(activity);
    if (status !== 201) throw new Error(`The outbox answered ${status}: ${text}`);
    return read(headers.location, this.token);
  }

  /** With the token here, and through this person's server elsewhere. */
  async read(document) {
    const id = idOf(document);
    if (new URL(id).origin === new URL(this.id).origin) return read(id, this.token);
    return (await expectStatus(200, this.document.endpoints.proxyUrl, { token: this.token, form: { id } })).json;
  }

  note(content: string, properties = {}) {
    return this.post({ type: 'Note', content, ...properties });
  }

  received() {
    return items(this.inbox, this.token);
  }

  /** The inbox is read again only when it has grown, and only as far as the first match. */
  receives(what: string, matches: (activity) => unknown) {
    let total: number;
    return until(`${this.document.preferredUsername} to receive ${what}`, async () => {
      const { totalItems, first } = await read(this.inbox, this.token);
      if (totalItems === total) return undefined;
      total = totalItems;
      for await (const activity of itemsFrom(first, this.token)) if (matches(activity)) return activity;
    });
  }

  gets(activity) {
    return this.receives(idOf(activity), ({ id }) => id === idOf(activity));
  }

  /** Returns the Accept or the Reject. */
  async ask(activity: object) {
    return this.answerTo(await this.post(activity));
  }

  answerTo({ id, type }) {
    return this.receives(
      `an answer to ${type}`,
      (answer) => ['Accept', 'Reject'].includes(answer.type) && idOf(answer.object) === id,
    );
  }

  async request(activity: object) {
    const answer = await this.ask(activity);
    if (answer.type === 'Reject') throw new Error(`Rejected: ${answer.summary}`);
    return answer;
  }

  follow(actor) {
    return this.request({ type: 'Follow', object: idOf(actor) });
  }

  async create(object: object) {
    const { result } = await this.request({ type: 'Create', object });
    await this.receives('the admin Grant', ({ type, context }) => type === 'Grant' && context === result);
    return read(result, this.token);
  }

  createRepository(name = 'widget', properties = {}) {
    return this.create({ type: 'Repository', name, ...properties });
  }

  remote(repository, password = this.token) {
    return Object.assign(new URL([repository.cloneUri].flat()[0]), {
      username: this.document.preferredUsername,
      password,
    }).href;
  }
}

import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { asActivity, type ListedActivity, parseDocument, readStoredDocument } from '#activitystreams';
import { Client } from './client.js';
import { ClientError, openStream, successful } from './transport.js';

/** What comes to the inbox from now on. A lost connection is made again, and takes up where it left off. */
export async function* liveInbox(client: Client, onStatus: (status: string) => void): AsyncGenerator<ListedActivity> {
  const call = client.describe('GET', `${(await client.me()).id}/events`);
  let position: string | undefined;
  for (; ; await sleep(1000)) {
    try {
      const { statusCode: status, body } = await openStream({
        ...call,
        headers: { ...call.headers, accept: 'text/event-stream', ...(position && { 'last-event-id': position }) },
      });
      if (status !== 200) successful({ status, body: Buffer.from(await body.arrayBuffer()) });
      onStatus('Watching. Ctrl-C stops.');
      let event: Record<string, string> = {};
      for await (const line of createInterface({ input: body })) {
        const [, field, value = ''] = /^(\w+): ?(.*)$/s.exec(line) ?? [];
        if (field) event[field] = value;
        if (line !== '') continue;
        position = event.id ?? position;
        if (event.data) yield asActivity(parseDocument(readStoredDocument(Buffer.from(event.data))));
        event = {};
      }
    } catch (error) {
      if (error instanceof ClientError && error.status < 500) throw error;
    }
    onStatus('The connection was lost. Trying again.');
  }
}

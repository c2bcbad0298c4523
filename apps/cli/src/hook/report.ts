import fs from 'node:fs/promises';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { signWebhook } from '#http-signatures';
import { decodeLeniently, GitRepository, isBranch, parseRefUpdates, refKey, type RefUpdate } from '#vcs';
import { type Connection, Spool } from './spool.js';

const MAX_COMMITS = 20;
const PATIENCE_MS = 7 * 86_400_000;

/** Throws with Bellows's reason unless it took the event. */
export async function post({ url, secret }: Connection, event: string, id: string, payload: object): Promise<void> {
  const body = Buffer.from(JSON.stringify(payload));
  const headers = {
    'content-type': 'application/json',
    'bellows-event': event,
    ...signWebhook(secret, id, body, new Date()),
  };
  const response = await fetch(url, {
    method: 'POST',
    headers,
    body,
    redirect: 'error',
    signal: AbortSignal.timeout(30_000),
  }).catch((error: unknown) => {
    throw new Error(
      `${url} cannot be reached: ${((error as Error).cause as Error | undefined)?.message ?? String(error)}`,
    );
  });
  const answer = (await response.text()).slice(0, 500).replace(/\p{Cc}/gu, ' ');
  if (!response.ok) throw new Refusal(response.status, `${url} answered ${response.status}: ${answer}`);
}

export class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/** Reports what waits, and returns how many pushes that was. With `isPatient`, it keeps trying for a week. */
export async function flush(git: GitRepository, isPatient: boolean): Promise<number | undefined> {
  const spool = new Spool(git.folder);
  await spool.connection();
  const deadline = Date.now() + PATIENCE_MS;
  let [reported, failures] = [0, 0];
  const reportAll = async (): Promise<true> => {
    for (let file; (file = (await spool.waiting())[0]); await spool.renew()) {
      try {
        await report(git, await spool.connection(), file);
        [reported, failures] = [reported + 1, 0];
      } catch (error) {
        if (!isPatient || Date.now() > deadline) throw error;
        await fs.writeFile(
          path.join(spool.folder, 'last-error'),
          `${new Date().toISOString()} ${(error as Error).message}\n`,
        );
        await sleep(Math.min(250 * 2 ** failures++, 60_000));
      }
    }
    return true;
  };
  // A push that came just before the lock was let go has left its file to this process.
  while ((await spool.waiting()).length > 0) if (!(await spool.exclusively(reportAll))) return undefined;
  return reported;
}

/** A file holds the lines that git gave the hook, a blank line, and the branches' tips after the push. */
async function report(git: GitRepository, connection: Connection, file: string): Promise<void> {
  const [lines = '', tips = ''] = (await fs.readFile(file, 'latin1')).split('\n\n');
  const updates = parseRefUpdates(Buffer.from(lines, 'latin1')) ?? [];
  const before = new Map(
    tips
      .split('\n')
      .filter(Boolean)
      .map((line) => line.split(' ') as [string, string]),
  );
  for (const { ref, hashBefore } of updates) {
    if (hashBefore === null || !isBranch(ref)) before.delete(refKey(ref));
    else before.set(refKey(ref), hashBefore);
  }
  for (const [index, update] of updates.entries()) {
    const id = `${path.basename(file, '.push')}-${index}`;
    await post(connection, 'push', id, { id, ...(await payloadOf(git, update, [...before.values()])) }).catch(
      async (error: unknown) => {
        // What Bellows can never take must not hold up later pushes.
        if (!(error instanceof Refusal && [400, 413].includes(error.status))) throw error;
        await fs.appendFile(path.join(file, '../../refused'), `${id} ${error.message}\n`);
      },
    );
  }
  await fs.rm(file);
}

/** In the form of GitHub's push event, with the true number of commits and a tag's message. */
async function payloadOf(
  git: GitRepository,
  { ref, hashBefore, hashAfter }: RefUpdate,
  known: readonly string[],
): Promise<object> {
  const none = '0'.repeat(40);
  const update = { ref: decodeLeniently(ref), before: hashBefore ?? none, after: hashAfter ?? none };
  if (hashAfter === null) return update;
  if (!isBranch(ref)) {
    const tag = await git.annotation(hashAfter);
    return { ...update, head_commit: { id: tag?.hash }, tag_message: tag?.notes, sender: { login: tag?.author } };
  }
  const { commits, total } = await git.range(hashAfter, hashBefore ? [hashBefore] : known, MAX_COMMITS);
  const described = commits.map(({ hash, title, description, author, committer }) => ({
    id: hash,
    message: `${title}\n\n${description}`,
    timestamp: author.at,
    author,
    committer,
  }));
  return { ...update, total_commits: total, commits: described };
}

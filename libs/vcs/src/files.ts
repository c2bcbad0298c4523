import fs from 'node:fs/promises';
import path from 'node:path';

export const isThere = (file: string): Promise<boolean> =>
  fs.access(file).then(
    () => true,
    () => false,
  );

/** Builds a repository beside its place and moves it there whole, so that it is safe to repeat and to interrupt. */
export async function buildBeside(
  repository: { readonly folder: string; exists(): Promise<boolean> },
  build: (draft: string) => Promise<void>,
): Promise<void> {
  await fs.mkdir(path.dirname(repository.folder), { recursive: true, mode: 0o700 });
  const draft = await fs.mkdtemp(`${repository.folder}.new-`);
  try {
    await build(draft);
    await fs.rename(draft, repository.folder);
  } catch (error) {
    await fs.rm(draft, { recursive: true, force: true });
    if (!(await repository.exists())) throw error;
  }
}

/** In one step, so that a push never meets half a hook. */
export async function writeIfChanged(file: string, content: string, mode: number): Promise<void> {
  const [current, stats] = await Promise.all([fs.readFile(file, 'utf8'), fs.stat(file)]).catch(() => []);
  if (current === content && (stats.mode & 0o777) === mode) return;
  await fs.mkdir(path.dirname(file), { recursive: true });
  const draft = `${file}.${crypto.randomUUID()}`;
  await fs.writeFile(draft, content);
  await fs.chmod(draft, mode);
  await fs.rename(draft, file);
}

export async function removeIfOlder(files: readonly string[], before: Date): Promise<void> {
  for (const file of files) {
    const stats = await fs.lstat(file).catch(() => undefined);
    if (stats && stats.mtime < before) await fs.rm(file, { force: true });
  }
}

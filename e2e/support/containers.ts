import { execFile } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import { parse, parseAllDocuments } from 'yaml';
import { isReady } from './http.js';
import { Peer } from './peer.js';
import { type Environment, Program } from './processes.js';
import { freePort, scratchFolder } from './scratch.js';

export interface Container {
  name: string;
  args: string[];
  env: Environment;
  /** The folders that it may write to, besides /tmp. */
  volumes: string[];
}

/** The last stage of the Dockerfile, carried out into a folder. */
export function buildImage() {
  const stage = fs
    .readFileSync('Dockerfile', 'utf8')
    .split(/^FROM /m)
    .at(-1)!;
  const folder = scratchFolder();
  const { packages } = JSON.parse(fs.readFileSync('package-lock.json', 'utf8'));
  // What `npm ci --omit=dev --omit=optional` installs, without asking a registry.
  const isOmitted = (file: string) => ['dev', 'optional', 'devOptional'].some((kind) => packages[file]?.[kind]);
  for (const [, from, to] of stage.matchAll(/^COPY (?:--from=\w+ \/app\/)?(\S+) (\S+)$/gm))
    fs.cpSync(from, path.join(folder, to), {
      recursive: true,
      filter: (file) => !isOmitted(file) && !/^node_modules\/(?:\.|node\/)/.test(file),
    });
  const entrypoint: string[] = JSON.parse(/^ENTRYPOINT (.*)/m.exec(stage)![1]);
  const env = Object.fromEntries(
    /^ENV (.*)/m
      .exec(stage)![1]
      .split(' ')
      .map((pair) => pair.split('=')),
  );
  return { folder, command: entrypoint.slice(entrypoint.indexOf('--') + 1), env };
}

export function composeContainers(variables: Environment): Container[] {
  const interpolate = (text: string) =>
    text.replace(/\$\{(\w+):([-?])([^}]*)\}/g, (_, name, kind, rest) => {
      if (kind === '?' && !variables[name]) throw new Error(`${name}: ${rest}`);
      return variables[name] ?? rest;
    });
  const { services } = parse(
    fs.readFileSync('docker-compose.yml', 'utf8'),
    (_, value) => (typeof value === 'string' ? interpolate(value) : value),
    { merge: true },
  );
  return Object.keys(services).flatMap((name) => {
    const { image, command, environment, volumes = [] } = services[name];
    return image.startsWith('bellows')
      ? { name, args: command, env: environment, volumes: volumes.map((each) => each.split(':')[1]) }
      : [];
  });
}

export async function kustomize(folder: string) {
  // Some builds of kubectl first ask a server for its version.
  const server = `--server=${(await Peer.start()).origin}`;
  const { stdout } = await promisify(execFile)('kubectl', ['kustomize', server, folder], {
    env: { PATH: process.env.PATH, HOME: scratchFolder() },
  });
  return parseAllDocuments(stdout).map((document) => document.toJS());
}

/** One for each Job and Deployment, and one for each replica of a StatefulSet. */
export function podContainers(manifests, secrets: Record<string, Environment>, settings: Environment): Container[] {
  const valuesOf = ({ configMapRef, secretRef }) =>
    secretRef
      ? secrets[secretRef.name]
      : { ...manifests.find(({ metadata }) => metadata.name === configMapRef.name).data, ...settings };
  return manifests
    .filter(({ spec }) => spec?.template)
    .flatMap(({ kind, metadata, spec }) => {
      const [{ args, envFrom, env: own = [], volumeMounts }] = spec.template.spec.containers;
      const names =
        kind === 'StatefulSet'
          ? Array.from({ length: spec.replicas }, (_, index) => `${metadata.name}-${index}`)
          : [metadata.name];
      return names.map((name) => {
        const env = Object.assign({}, ...envFrom.map(valuesOf));
        for (const each of own)
          env[each.name] =
            each.valueFrom?.fieldRef.fieldPath === 'metadata.name'
              ? name
              : each.value.replace(/\$\((\w+)\)/g, (_, other) => env[other]);
        return { name, args, env, volumes: volumeMounts.map(({ mountPath }) => mountPath) };
      });
    });
}

/**
 * Runs containers as processes. As an engine would, it gives each its own ports and folders, and finds its neighbours by name:
 * `addresses` says where PostgreSQL and Redis really are. A folder without a volume cannot be written to.
 */
export async function runContainers(
  image: ReturnType<typeof buildImage>,
  containers: Container[],
  gatewayPort: number,
  addresses: Record<string, string>,
) {
  const start = async ({ name, args, env: given, volumes }: Container) => {
    const env = { ...image.env, ...given };
    const PORT = name === 'api-gateway' ? gatewayPort : await freePort();
    const storage = env.BELLOWS_STORAGE_URL && new URL(env.BELLOWS_STORAGE_URL);
    if (storage) expect([storage.hostname.split('.')[0], storage.port]).toEqual([name, env.PORT]);
    const mapped = {
      ...Object.fromEntries(Object.keys(env).map((key) => [key, addresses[env[key]] ?? env[key]])),
      PORT,
      BELLOWS_LISTEN: '127.0.0.1',
      BELLOWS_SSH_PORT: await freePort(),
      BELLOWS_METRICS_PORT: await freePort(),
      BELLOWS_STORAGE_URL: storage && `http://127.0.0.1:${PORT}`,
      BELLOWS_DATA_DIR: volumes.includes(env.BELLOWS_DATA_DIR) ? scratchFolder() : '/dev/null/read-only',
    };
    for (const key of ['DATABASE_URL', 'REDIS_URL'])
      expect(['localhost', '127.0.0.1']).toContain(new URL(mapped[key]).hostname);
    const program = new Program([...image.command, ...args], mapped, { cwd: image.folder }).start();
    if (name === 'migrate')
      expect([await program.exitCode(), program.output]).toEqual([0, 'The database is up to date.\n']);
    else await program.ready(() => isReady(`http://localhost:${PORT}`));
    return program;
  };
  // All at once, on an empty database, which is the worst that a cluster can do to the migrations.
  return Promise.all(containers.map(start));
}

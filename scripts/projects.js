import fs from 'node:fs';
import path from 'node:path';
import { hashOf, holds } from './stamps.js';

const filesUnder = (folder) =>
  fs.existsSync(folder) ? fs.readdirSync(folder, { recursive: true }).map((file) => path.join(folder, file)) : [];

const sourcesOf = (project) =>
  filesUnder(`${project}/src`)
    .filter((file) => file.endsWith('.ts') && !file.endsWith('.spec.ts'))
    .sort();

const stampOf = (project) => `dist/${project}/.built`;

const PROJECTS = ['apps', 'libs']
  .filter((folder) => fs.existsSync(folder))
  .flatMap((folder) => fs.readdirSync(folder).map((name) => `${folder}/${name}`))
  .filter((project) => fs.existsSync(`${project}/src`));

/** Decorators record the types of what is injected, so a project's output also depends on the projects that it imports. */
function inputHashes() {
  const own = new Map(
    PROJECTS.map((project) => {
      const sources = sourcesOf(project);
      const aliases = sources.flatMap((file) => fs.readFileSync(file, 'utf8').match(/(?<=['"]#)[\w-]+/g) ?? []);
      const imports = PROJECTS.filter((other) => aliases.includes(path.basename(other)));
      return [project, { imports, hash: hashOf(['package.json', 'tsconfig.base.json', 'tsconfig.json', ...sources]) }];
    }),
  );
  return (project) => {
    const used = new Set([project]);
    for (const each of used) for (const other of own.get(each).imports) used.add(other);
    return [...used].map((each) => own.get(each).hash).join('\n');
  };
}

/** Something may be running from `dist`, so a file is replaced whole, and only if it has changed. */
function replace(file, text) {
  if (holds(file, text)) return;
  fs.mkdirSync(path.dirname(file), { recursive: true });
  const draft = `${file}.${process.pid}`;
  fs.writeFileSync(draft, text);
  fs.renameSync(draft, file);
}

function emit(ts, program, project) {
  const written = new Set();
  const write = (file, text) => {
    written.add(path.resolve(file));
    replace(file, text);
  };
  for (const source of sourcesOf(project).map((file) => program.getSourceFile(file))) {
    const errors = [...program.getSyntacticDiagnostics(source), ...program.emit(source, write).diagnostics];
    if (errors.length > 0) throw new Error(ts.formatDiagnostics(errors, ts.createCompilerHost({})));
  }
  for (const file of filesUnder(`dist/${project}`))
    if (/\.js(?:\.map)?$/.test(file) && !written.has(path.resolve(file))) fs.rmSync(file, { force: true });
}

/** Compiles those that are out of date, each into its own folder of `dist`. Types are checked by `npm run typecheck`. */
export async function build(projects = PROJECTS) {
  const unknown = projects.find((project) => !PROJECTS.includes(project));
  if (unknown) throw new Error(`There is no project ${unknown}. These can be built: ${PROJECTS.join(', ')}.`);
  const inputsOf = inputHashes();
  const stale = projects.filter((project) => !holds(stampOf(project), inputsOf(project)));
  if (stale.length === 0) return;

  console.log('Building…');
  const { default: ts } = await import('typescript');
  const { config } = ts.readConfigFile('tsconfig.json', ts.sys.readFile);
  const { options } = ts.parseJsonConfigFileContent(config, ts.sys, process.cwd(), { noCheck: true });
  const program = ts.createProgram(stale.flatMap(sourcesOf), options);
  for (const project of stale) {
    emit(ts, program, project);
    replace(stampOf(project), inputsOf(project));
  }
}

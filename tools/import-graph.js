import fs from 'node:fs';
import path from 'node:path';
import ts from 'typescript';

/** The source files' imports. All paths are relative to `root`. */
export class ImportGraph {
  /** From a file or a folder, to each sibling that it imports from, with one import that shows it. */
  #edges = new Map();
  #aliases;

  constructor(root) {
    const read = (file) => fs.readFileSync(path.join(root, file), 'utf8');
    this.#aliases = JSON.parse(read('tsconfig.base.json')).compilerOptions.paths;
    for (const file of fs.globSync('{apps,libs}/**/*.ts', { cwd: root, exclude: ['**/*.spec.ts'] }).sort()) {
      for (const found of this.importsOf(file, read(file))) {
        if (!this.#edges.has(found.from)) this.#edges.set(found.from, new Map());
        const edges = this.#edges.get(found.from);
        if (!edges.has(found.to)) edges.set(found.to, found);
      }
    }
  }

  /** Type imports, re-exports and dynamic imports too. `from` and `to` are the two siblings that an import joins. */
  importsOf(file, text) {
    return ts.preProcessFile(text).importedFiles.flatMap(({ fileName: specifier, pos }) => {
      const target = specifier.startsWith('.')
        ? path.join(path.dirname(file), specifier.replace(/\.js$/, '.ts'))
        : this.#aliases[specifier]?.[0];
      return target ? [{ file, specifier, position: pos, ...siblingsOf(file, path.normalize(target)) }] : [];
    });
  }

  /** The fewest imports that lead from one sibling to another, or undefined. */
  route(from, to) {
    const routes = new Map([[from, []]]);
    for (const [node, route] of routes) {
      if (node === to) return route;
      for (const [next, found] of this.#edges.get(node) ?? [])
        if (!routes.has(next)) routes.set(next, [...route, found]);
    }
    return undefined;
  }
}

function siblingsOf(file, target) {
  const [from, to] = [file.split(path.sep), target.split(path.sep)];
  const depth = from.findIndex((name, index) => name !== to[index]) + 1 || from.length;
  return { from: path.join(...from.slice(0, depth)), to: path.join(...to.slice(0, depth)) };
}

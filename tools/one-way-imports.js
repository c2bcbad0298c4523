import path from 'node:path';
import { ImportGraph } from './import-graph.js';

/** An editor's linter runs for hours, and must see what was saved meanwhile. */
const GRAPH_LIFETIME_MS = 10_000;

/**
 * An ESLint configuration that refuses import cycles. In every folder, its files and subfolders must not import each other in
 * a circle. `orders` gives some folders' subfolders an order, lowest first, and none may then import from a later one.
 */
export function oneWayImports(root, orders) {
  let cached;
  function currentGraph() {
    if (!cached || Date.now() > cached.until)
      cached = { graph: new ImportGraph(root), until: Date.now() + GRAPH_LIFETIME_MS };
    return cached.graph;
  }

  function faultOf(found, graph) {
    const order = orders[path.dirname(found.from)] ?? [];
    const [from, to] = [path.basename(found.from), path.basename(found.to)];
    if (order.includes(from) && order.indexOf(from) < order.indexOf(to))
      return `${from} must not import from ${to}. The order, lowest first, is ${order.join(', ')}.`;
    const back = graph.route(found.to, found.from);
    if (!back) return undefined;
    const cycle = [found, ...back];
    return [
      `Import cycle: ${[from, ...cycle.map((step) => path.basename(step.to))].join(' → ')}.`,
      ...cycle.map(({ file, specifier }) => `${file} imports '${specifier}'`),
    ].join('\n  ');
  }

  const create = (context) => ({
    Program() {
      const [graph, { sourceCode }] = [currentGraph(), context];
      for (const found of graph.importsOf(path.relative(root, context.filename), sourceCode.text)) {
        const message = faultOf(found, graph);
        if (message) context.report({ message, loc: sourceCode.getLocFromIndex(found.position) });
      }
    },
  });

  return {
    files: ['{apps,libs}/**/*.ts'],
    // Nothing imports a test, so it may import from anywhere.
    ignores: ['**/*.spec.ts'],
    plugins: { bellows: { rules: { 'one-way-imports': { meta: { type: 'problem' }, create } } } },
    rules: { 'bellows/one-way-imports': 'error' },
  };
}

// Lets Node run the benchmark, and the test support that it shares, straight from TypeScript.
import { existsSync } from 'node:fs';
import { registerHooks } from 'node:module';

registerHooks({
  resolve(specifier, context, next) {
    const source =
      specifier.startsWith('.') &&
      context.parentURL?.endsWith('.ts') &&
      new URL(specifier.replace(/\.js$/, '.ts'), context.parentURL);
    return next(source && existsSync(source) ? source.href : specifier, context);
  },
});

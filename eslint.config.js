import js from '@eslint/js';
import nx from '@nx/eslint-plugin';
import { defineConfig } from 'eslint/config';
import importSort from 'eslint-plugin-simple-import-sort';
import globals from 'globals';
import typescript from 'typescript-eslint';
import { oneWayImports } from './tools/one-way-imports.js';

/** Lowest first. A project may import from the layers below its own, never from beside or above. */
const LAYERS = ['pure', 'base', 'platform', 'accounts', 'federation', 'forgefed', 'hosting', 'pages', 'service', 'cli'];
const depConstraints = LAYERS.map((layer, index) => ({
  sourceTag: `layer:${layer}`,
  onlyDependOnLibsWithTags: LAYERS.slice(0, index).map((lower) => `layer:${lower}`),
}));

/** The areas of libs/forgefed, lowest first. */
const AREAS = ['engine', 'access', 'resources', 'social', 'trackers', 'discovery', 'upkeep'];

/** Nx lets nothing import an app. The command composes these, and tests boot them. */
const SERVICES = ['#api-gateway', '#inbox-worker', '#delivery-worker', '#git-hook-service'];

const boundaries = (...allowed) => ({
  '@nx/enforce-module-boundaries': [
    'error',
    // The areas of libs/forgefed import each other by name. The rule for one-way imports keeps them in order.
    {
      depConstraints,
      allowCircularSelfDependency: true,
      allow: ['#package', '../e2e/support/*', '../../e2e/support/*', ...allowed],
    },
  ],
});

const TESTS = ['**/*.spec.ts', '{e2e,integration,bench}/**/*.ts'];

export default defineConfig(
  { ignores: ['dist', '.nx', '.bellows', '.releases', 'coverage'] },
  js.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    plugins: { sort: importSort },
    rules: {
      'sort/imports': ['error', { groups: [['^\\u0000', '^node:', '^@?\\w', '^#', '^\\.']] }],
      'sort/exports': 'error',
    },
  },
  oneWayImports(import.meta.dirname, { 'libs/forgefed/src': AREAS }),
  { files: ['**/*.ts'], plugins: { '@nx': nx }, rules: boundaries() },
  { files: ['apps/cli/**/*.ts', '{e2e,integration}/**/*.ts'], rules: boundaries(...SERVICES) },
  {
    files: ['**/*.ts'],
    ignores: TESTS,
    extends: [typescript.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-confusing-void-expression': 'off',
      '@typescript-eslint/no-extraneous-class': ['error', { allowWithDecorator: true }],
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      '@typescript-eslint/switch-exhaustiveness-check': 'error',
    },
  },
  {
    files: ['libs/{activitystreams,http-signatures}/**/*.ts'],
    ignores: TESTS,
    rules: {
      'no-restricted-imports': [
        'error',
        {
          patterns: [
            { regex: '^(@nestjs/|typeorm|undici|node:(?!crypto$|util$))', message: 'No Nest and no I/O here.' },
          ],
        },
      ],
    },
  },
  { files: TESTS, extends: [typescript.configs.recommended], languageOptions: { globals: globals.jest } },
);

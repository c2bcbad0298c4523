import { readFileSync } from 'node:fs';

const { paths } = JSON.parse(readFileSync(new URL('tsconfig.base.json', import.meta.url), 'utf8')).compilerOptions;

const shared = {
  extensionsToTreatAsEsm: ['.ts'],
  modulePathIgnorePatterns: ['<rootDir>/dist', '<rootDir>/.nx', '<rootDir>/.bellows', '<rootDir>/.releases'],
  moduleNameMapper: {
    ...Object.fromEntries(Object.entries(paths).map(([alias, [file]]) => [`^${alias}$`, `<rootDir>/${file}`])),
    '^(\\.{1,2}/.*)\\.js$': ['$1.js', '$1.ts'],
  },
  transform: {
    '\\.ts$': [
      '@swc/jest',
      {
        jsc: {
          target: 'es2024',
          parser: { syntax: 'typescript', decorators: true },
          transform: { legacyDecorator: true, decoratorMetadata: true, useDefineForClassFields: false },
        },
      },
    ],
  },
};

const onPostgres = {
  ...shared,
  globalSetup: '<rootDir>/e2e/support/start-postgres.js',
  globalTeardown: '<rootDir>/e2e/support/stop-postgres.js',
  setupFilesAfterEnv: ['<rootDir>/e2e/support/clean-up.ts'],
};

export default {
  testTimeout: 120_000,
  maxWorkers: 2,
  projects: [
    { ...shared, displayName: 'unit', testMatch: ['<rootDir>/{apps,libs,tools}/**/*.spec.ts'] },
    { ...onPostgres, displayName: 'integration', testMatch: ['<rootDir>/integration/**/*.spec.ts'] },
    {
      ...onPostgres,
      displayName: 'e2e',
      testMatch: ['<rootDir>/e2e/**/*.spec.ts'],
      // One installs from the registry and the other builds old commits, so they run only when asked for.
      testPathIgnorePatterns: [
        ...(process.env.E2E_PACKAGE ? [] : ['package.spec']),
        ...(process.env.E2E_UPGRADE ? [] : ['<rootDir>/e2e/upgrade/']),
      ],
    },
  ],
};

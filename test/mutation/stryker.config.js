import { reportName, targets } from './targets.js';

export default {
  mutate: targets.map(({ source }) => `${source}/**/*.ts`),
  testRunner: 'vitest',
  // Coverage already tells which tests reach a mutant, so Vitest need not search the imports each time.
  vitest: { configFile: 'test/mutation/vitest.config.ts', related: false },
  coverageAnalysis: 'perTest',
  // A mutant in code that runs on import would need every test.
  ignoreStatic: true,
  concurrency: 1,
  // A busy machine must not turn a survivor into a timeout, which counts as caught.
  timeoutMS: 20_000,
  incremental: true,
  incrementalFile: `.mutation/${reportName}.json`,
  tempDirName: '.mutation/sandbox',
  ignorePatterns: ['/.mutation', '/dist', '/prebuilds', '/build/**', '!/build/Release/*.node'],
  disableTypeChecks: false,
  // Stryker would rewrite this file through the compiler's JavaScript API, which TypeScript 7 lacks.
  tsconfigFile: 'none',
  reporters: ['clear-text', 'progress-append-only'],
  clearTextReporter: { logTests: false, reportTests: false },
  thresholds: { break: 85 },
};

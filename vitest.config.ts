import { defineConfig } from 'vitest/config';

// No test may find a real cluster through the environment.
const env = { KUBERNETES_SERVICE_HOST: '', NODE_NAME: '' };

// These do nothing on the host, so test/system/run.sh runs them beside the others.
const IN_GUESTS = ['test/system/{pmu,top-tiptop,topology}.test.ts', 'test/system/model-*.test.ts'];

function systemTests(name: string, groupOrder: number, include: string[], exclude: string[] = []) {
  // Host-wide counts are compared, which a neighbour would disturb.
  const serial = { fileParallelism: false, sequence: { groupOrder } };
  return { test: { name, env, include, exclude, testTimeout: 300_000, hookTimeout: 600_000, ...serial } };
}

export default defineConfig({
  test: {
    reporters: ['default', './test/support/skip-reporter.ts'],
    projects: [
      {
        test: {
          name: 'unit',
          env,
          include: ['test/**/*.test.ts'],
          exclude: ['test/system/**'],
          maxWorkers: '100%',
          testTimeout: 30_000,
          hookTimeout: 30_000,
        },
      },
      systemTests('host', 1, ['test/system/**/*.test.ts'], IN_GUESTS),
      systemTests('guests', 2, IN_GUESTS),
    ],
  },
});

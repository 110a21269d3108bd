import { defineConfig } from 'vitest/config';

// No test may find a real cluster through the environment, nor the events that a developer has downloaded.
const env = { KUBERNETES_SERVICE_HOST: '', NODE_NAME: '', HWC_EXPORTER_EVENTS_CACHE: '/nonexistent' };

// Each project of system tests is a lane of test/system/run.sh. Tests in guests do nothing on the host.
/** These guests' clocks go by their instructions, so no result depends on how much CPU they get. */
const ON_OWN_CLOCK = ['test/system/{pmu,model-scheduling,model-older-helper}.test.ts'];
const IN_GUESTS = ['test/system/{pmu,topology,systemd,kernels}.test.ts', 'test/system/model-*.test.ts'];

function systemTests(name: string, groupOrder: number, options: object) {
  const timeouts = { testTimeout: 300_000, hookTimeout: 600_000 };
  return { test: { name, env, sequence: { groupOrder }, ...timeouts, ...options } };
}

export default defineConfig({
  test: {
    reporters: ['default', './test/support/summary-reporter.ts'],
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
      // Host-wide counts are compared, which a neighbour would disturb.
      systemTests('host', 1, { include: ['test/system/**/*.test.ts'], exclude: IN_GUESTS, maxWorkers: 1 }),
      systemTests('guests', 2, { include: IN_GUESTS, exclude: ON_OWN_CLOCK, maxWorkers: 1 }),
      // These can wait for minutes while the other lanes have both cores.
      systemTests('background', 3, { include: ON_OWN_CLOCK, maxWorkers: 2, testTimeout: 600_000 }),
    ],
  },
});

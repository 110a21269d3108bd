import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: { include: ['bench/model/switches.ts'], testTimeout: 600_000, hookTimeout: 600_000 },
});

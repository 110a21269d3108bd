import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: { include: ['bench/model/switches.ts'], testTimeout: 900_000, hookTimeout: 900_000 },
});

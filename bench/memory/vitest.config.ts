import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: { include: ['bench/memory/nodes.ts'], testTimeout: 900_000, hookTimeout: 900_000 },
});

import { fileURLToPath } from 'node:url';
import { expect } from 'vitest';
import type { Exporter } from '../../support/exporter.js';

const PRELOAD = fileURLToPath(new URL('report-memory.cjs', import.meta.url));

/** The environment of an exporter that `heldBytes` can ask. */
export const REPORTS_MEMORY = { NODE_OPTIONS: `--require "${PRELOAD}"` };

/** The exporter's heap and buffers after a forced collection. */
export async function heldBytes(exporter: Exporter) {
  const start = exporter.log().length;
  const report = () => /held_bytes=(\d+)\n/.exec(exporter.log().slice(start))?.[1];
  process.kill(exporter.pid, 'SIGUSR2');
  await expect.poll(report, { timeout: 20_000, interval: 10 }).toBeDefined();
  return Number(report());
}

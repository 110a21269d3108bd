// A stand-in for a service, which does real work in a pattern of its own until its standard input ends.
import { setTimeout } from 'node:timers/promises';

const PERIOD_MS = 20;
const PAGE_BYTES = 4096;

/** @type {Record<string, (seconds: number) => number>} The share of each period that it computes. */
const DUTIES = {
  api: (seconds) => 0.4 + 0.12 * Math.sin(seconds / 7) + 0.06 * Math.sin(seconds / 2.3),
  encoder: (seconds) => (seconds % 70 > 42 ? 1 : 0.02),
  database: (seconds) => 0.2 + 0.14 * Math.sin(seconds / 11 + 2),
  backup: (seconds) => (seconds % 150 > 85 ? 1 : 0),
  cache: (seconds) => 0.05 + 0.03 * Math.sin(seconds / 4),
};

const name = process.argv[2] ?? '';
process.title = name;
process.stdin.on('end', () => process.exit()).resume();

const usedMs = () => {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
};

for (;;) {
  const duty = DUTIES[name]?.(performance.now() / 1000) ?? 0;
  const untilMs = usedMs() + duty * PERIOD_MS;
  if (name === 'database') Buffer.alloc(Math.round(duty * 1000) * PAGE_BYTES).fill(1);
  while (usedMs() < untilMs);
  if (duty < 1) await setTimeout((1 - duty) * PERIOD_MS);
}

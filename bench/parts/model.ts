import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { type Figure, mean, minus, plainRow, ratioRow } from '../figures.js';
import { type ModelTimes, RESULTS_FILE } from '../model/results.js';

/** The helpers that boot a guest belong to the tests, so Vitest runs the measurement. */
function measureInGuest(): ModelTimes[] {
  const { status, stdout, stderr } = spawnSync(
    'node_modules/.bin/vitest',
    ['run', '--config', 'bench/model/vitest.config.ts'],
    { encoding: 'utf8' },
  );
  if (status !== 0) throw new Error(`the measurement in the guest failed:\n${stdout}${stderr}`);
  return JSON.parse(readFileSync(RESULTS_FILE, 'utf8'));
}

/** What counting adds to a context switch with six hardware events, on the model PMU. */
export async function model(): Promise<string[]> {
  const results = measureInGuest();
  const rows = results.flatMap(({ readNs, bare, capped, uncapped, peer }) => {
    const added = (ns: readonly number[]): Figure => minus(mean(ns), mean(bare));
    const reads = readNs === 0 ? 'reads that do not trap' : `reads that trap for ${readNs / 1000} µs`;
    return [
      ratioRow(`Model PMU, ${reads}: time added`, 'ns', added(capped), [
        'per-cgroup perf events',
        added(peer),
      ]),
      ratioRow('The same with `--overhead.max 1`', 'ns', added(uncapped), ['the same', added(peer)]),
    ];
  });
  const uncounted = mean(results.flatMap(({ bare }) => bare));
  return [plainRow('Model PMU: a context switch, uncounted', 'ns', uncounted), ...rows];
}

import { setTimeout } from 'node:timers/promises';
import { plainRow, ratioRow, single } from '../figures.js';
import { CGROUPS, EVERY_TASK, everyCgroup, type Load, TASKS, withLoad } from '../load.js';
import { withExporter } from '../processes.js';
import { type Cost, exporter, type Pace } from '../sample-cost.js';
import { fetchBody } from '../scrape.js';

const PACE: Pace = { periodMs: 1000, warmUps: 16, blocks: 3, periodsInBlock: 8, encoding: 'identity' };

function flagsFor(load: Load): string[] {
  return ['--engine', 'bpf', '--interval', `${PACE.periodMs}ms`, ...EVERY_TASK, ...everyCgroup(load)];
}

function costUnder(load: Load): Promise<Cost> {
  const least = load.pids.length + load.cgroups.length;
  return exporter(flagsFor(load), { pattern: /^hwc_(process|cgroup)_cpu_seconds_total/, least })(PACE);
}

/** The longest that /-/healthy took while scrapes went on, which bounds the event loop's delay. */
async function longestWait(url: string): Promise<number> {
  let longest = 0;
  for (let round = 0; round < 10; round++) {
    let scraping = true;
    const scraped = fetchBody(`${url}/metrics`)
      .then(() => setTimeout(300))
      .finally(() => (scraping = false));
    while (scraping) {
      const startMs = performance.now();
      await fetchBody(`${url}/-/healthy`);
      longest = Math.max(longest, performance.now() - startMs);
      await setTimeout(2);
    }
    await scraped;
  }
  return longest;
}

export async function tenfold(): Promise<string[]> {
  const small = await withLoad(CGROUPS, TASKS, costUnder);
  return withLoad(10 * CGROUPS, 10 * TASKS, async (load) => {
    const large = await costUnder(load);
    const waitMs = await withExporter(flagsFor(load), (_, url) => longestWait(url));
    const measure = '2,000 cgroups and 20,000 tasks, all exported: CPU for a sample';
    return [
      ratioRow(measure, 'ms', large.cpuMs, ['ours with a tenth of them', small.cpuMs], 11),
      plainRow('The longest wait for `/-/healthy` meanwhile', 'ms', single(waitMs), 100),
    ];
  });
}

import { setTimeout } from 'node:timers/promises';
import { bpfMapBytes } from '../test/system/support/bpf-maps.js';
import { type Figure, mean, single } from './figures.js';
import { type Running, withExporter, withProcess } from './processes.js';
import { type Encoding, fetchBody, scrapeSeries } from './scrape.js';

export interface Pace {
  readonly periodMs: number;
  /** These periods are not measured. */
  readonly warmUps: number;
  /** The measured periods are in blocks, which give the spread. */
  readonly blocks: number;
  readonly periodsInBlock: number;
  readonly encoding: Encoding;
}

/** V8 takes about a hundred samples to optimise what runs. */
export const FAST_PACE: Pace = {
  periodMs: 250,
  warmUps: 120,
  blocks: 4,
  periodsInBlock: 32,
  encoding: 'identity',
};

export interface Cost {
  /** For each period, in all the process's threads. */
  readonly cpuMs: Figure;
  readonly peakMb: Figure;
}

export interface ScrapeCost extends Cost {
  readonly series: Figure;
  readonly mapsMb: Figure;
}

/** What a scrape must hold, so that no contender is cheap because it counts nothing. */
export interface Expected {
  readonly pattern: RegExp;
  readonly least: number;
}

export type Contender<Result = Cost> = (pace: Pace) => Promise<Result>;

// This is soon enough after a window closes for the scrape to share its read.
const AFTER_WINDOW_MS = 30;

async function costOf(running: Running, pace: Pace, sample?: () => Promise<unknown>): Promise<Cost> {
  const startMs = performance.now() + AFTER_WINDOW_MS;
  let period = 0;
  async function cpuMsAfter(periods: number): Promise<number> {
    for (const last = period + periods; period < last; ) {
      await setTimeout(Math.max(0, startMs + ++period * pace.periodMs - performance.now()));
      await sample?.();
    }
    return running.cpuMs();
  }
  const blocks: number[] = [];
  for (let before = await cpuMsAfter(pace.warmUps); blocks.length < pace.blocks; ) {
    const after = await cpuMsAfter(pace.periodsInBlock);
    blocks.push((after - before) / pace.periodsInBlock);
    before = after;
  }
  return { cpuMs: mean(blocks), peakMb: single(running.peakResidentMb()) };
}

/** For a server that is scraped once in each period. */
export async function scrapeCost(
  running: Running,
  url: string,
  pace: Pace,
  { pattern, least }: Expected,
): Promise<ScrapeCost> {
  const cost = await costOf(running, pace, () => fetchBody(`${url}/metrics`, pace.encoding));
  const series = await scrapeSeries(url, pace.encoding);
  const found = series.filter((line) => pattern.test(line)).length;
  if (found < least)
    throw new Error(
      `${running.child.spawnargs.join(' ')} gave ${found} series like ${pattern}, not ${least}`,
    );
  return {
    ...cost,
    series: single(series.length),
    mapsMb: single(bpfMapBytes(running.child.pid ?? 0) / 1e6),
  };
}

export function exporter(flags: readonly string[], expected: Expected): Contender<ScrapeCost> {
  return (pace) => withExporter(flags, (running, url) => scrapeCost(running, url, pace, expected));
}

/** For a command that samples by its own clock. */
export function command(words: readonly string[]): Contender {
  return (pace) => withProcess(words, (running) => costOf(running, pace), 'ignore');
}

/** Runs all at one pace and at the same time, so that they meet the same machine. Their samples are staggered. */
export async function sideBySide<Name extends string, Result>(
  pace: Pace,
  contenders: Record<Name, Contender<Result>>,
): Promise<Record<Name, Result>> {
  const runs = Object.entries<Contender<Result>>(contenders).map(async ([name, run], index, all) => {
    await setTimeout((pace.periodMs * index) / all.length);
    return [name, await run(pace)] as const;
  });
  // All must have ended before the load is taken away, even if one has failed.
  await Promise.allSettled(runs);
  return Object.fromEntries(await Promise.all(runs)) as Record<Name, Result>;
}

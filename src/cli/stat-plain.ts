// The entry point of the bundle from which stat starts fast. The bundle has nothing that is imported lazily.
import { loadKernel, privateTracefs } from '../engine/kernel/kernel.js';
import { pfmFallback } from '../engine/kernel/libpfm.js';
import { EventCatalog } from '../events/catalog.js';
import { QUANTITIES } from '../events/quantities.js';
import { cacheOf } from '../events/vendor/cache.js';
import { DEFAULT_PATHS } from '../host/paths.js';
import { count, type Outcome } from '../stat/count.js';
import { Arguments } from '../stat/options/arguments.js';
import { checkConflicts } from '../stat/options/conflicts.js';
import { dumpsAttributes } from '../stat/options/display.js';
import { FLAGS, type Flag, type FlagName } from '../stat/options/flags.js';
import { METRIC_FLAGS } from '../stat/selection.js';
import { exitWith } from './exit-status.js';

const BEYOND_THE_BUNDLE: readonly FlagName[] = ['help', 'control', 'bpf-counters', 'bpf-prog'];
const WITH_SCREENS: readonly FlagName[] = [...METRIC_FLAGS, 'pfm-events', 'tpebs-mode', 'record-tpebs'];

function isBeyondTheBundle(args: Arguments): boolean {
  const events = args.values('event').join();
  return (
    BEYOND_THE_BUNDLE.some((name) => args.has(name)) ||
    dumpsAttributes(args) ||
    QUANTITIES.some(({ name }) => events.includes(name))
  );
}

export function needsScreens({ flags }: Arguments): boolean {
  return flags.some(({ name }) => (FLAGS[name] as Flag).own || WITH_SCREENS.includes(name));
}

export function countPlainly(args: Arguments): Promise<Outcome> {
  return count(args, {
    catalog: new EventCatalog(DEFAULT_PATHS, {
      cache: cacheOf(),
      libpfm: pfmFallback,
      mountTracefs: privateTracefs,
    }),
    metrics: [],
    metricGroups: [],
    warnings: [],
  });
}

/**
 * All output is written by now. Node's own exit would take its time, and undo what the command did to the
 * terminal's modes. Dying of a signal, unlike exiting with a status, also stops a shell's loop.
 */
export function endWith(outcome: Outcome): never {
  if (typeof outcome !== 'number') process.removeAllListeners(outcome).kill(process.pid, outcome);
  const status = typeof outcome === 'number' ? outcome : 1;
  process.emit('exit', status);
  return loadKernel<{ exitAtOnce(status: number): never }>().exitAtOnce(status);
}

/** Runs stat and ends the process, or calls `runInFull` if the arguments need more than the bundle has. */
export function start(words: readonly string[], runInFull: () => void): void {
  const run = async (): Promise<undefined> => {
    const args = new Arguments(words);
    if (args.action !== 'count' || needsScreens(args) || isBeyondTheBundle(args)) return undefined;
    checkConflicts(args);
    return endWith(await countPlainly(args));
  };
  void exitWith(run()).then(() => (process.exitCode === undefined ? runInFull() : process.exit()));
}

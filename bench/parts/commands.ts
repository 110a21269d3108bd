import { execFileSync } from 'node:child_process';
import { inTurns, ratioRow } from '../figures.js';
import { CGROUPS, TASK_NAME, TASKS, withLoad } from '../load.js';
import { sharedEvents } from '../peers.js';
import { CLI, ENVIRONMENT } from '../processes.js';
import { command, FAST_PACE, sideBySide } from '../sample-cost.js';

const BATCH = ['-b', '-d', `${FAST_PACE.periodMs / 1000}`];

function checkListsEveryTask([file = '', ...args]: readonly string[]): void {
  const text = execFileSync(file, [...args, '-n', '1'], { encoding: 'utf8', stdio: 'pipe' });
  const rows = text.split(TASK_NAME).length - 1;
  if (rows < TASKS) throw new Error(`${file} listed ${rows} of the ${TASKS} tasks`);
}

/** Our `-i` shows idle tasks, and that of procps hides them. */
export async function top(): Promise<string[]> {
  const [oursOfAll, peerOfAll] = [
    [CLI, 'top', ...BATCH, '-i'],
    ['top', ...BATCH],
  ];
  const { all, peerAll, busy, peerBusy } = await withLoad(CGROUPS, TASKS, () => {
    for (const words of [oursOfAll, peerOfAll]) checkListsEveryTask(words);
    return sideBySide(FAST_PACE, {
      all: command(oursOfAll),
      peerAll: command(peerOfAll),
      busy: command([CLI, 'top', ...BATCH]),
      peerBusy: command(['top', ...BATCH, '-i']),
    });
  });
  return [
    ratioRow(
      '`top -b` listing 2,000 tasks: CPU for a refresh',
      'ms',
      all.cpuMs,
      ['procps', peerAll.cpuMs],
      0.25,
    ),
    ratioRow('The same, both hiding idle tasks', 'ms', busy.cpuMs, ['procps', peerBusy.cpuMs], 0.25),
    ratioRow('Listing 2,000 tasks: peak RSS', 'MB', all.peakMb, ['procps', peerAll.peakMb]),
  ];
}

function timed(file: string, ...args: string[]): () => Promise<number> {
  return async () => {
    const startMs = performance.now();
    execFileSync(file, args, { stdio: 'ignore', env: ENVIRONMENT });
    return performance.now() - startMs;
  };
}

export async function stat(): Promise<string[]> {
  const args = ['stat', '-e', sharedEvents().join(','), 'true'];
  const { ours, perf, node } = await inTurns(101, {
    ours: timed(CLI, ...args),
    perf: timed('perf', ...args),
    node: timed(process.execPath, '-e', '0'),
  });
  return [
    ratioRow('`stat true`: wall time', 'ms', ours, ['`perf stat`', perf]),
    ratioRow('The same', 'ms', ours, ['`node -e 0`', node], 1.5),
  ];
}

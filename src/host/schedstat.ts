import { readLines, readValue } from './files.js';

/** One thread's times since its birth. A wait is added when it ends, as the thread gets a CPU. */
export interface Schedstat {
  readonly runNs: number;
  readonly waitNs: number;
}

// In a `cpu` line of /proc/schedstat, counting the CPU's name as 0.
const RUN_DELAY_FIELD = 8;

/** Without CONFIG_SCHED_INFO there is no such file. Before Linux 5.14, `nodelayacct` can leave it at zeros. */
export function accountsWait(procfs: string): boolean {
  // Another pid namespace's procfs may have no `self`.
  const text = readValue(`${procfs}/self/schedstat`) ?? readValue(`${procfs}/1/schedstat`);
  return /[1-9]/.test(text ?? '');
}

/** A kernel that has it turned off lacks the file, or refuses to read it. */
export function hasPsi(procfs: string): boolean {
  return readValue(`${procfs}/pressure/memory`) !== undefined;
}

export function parseSchedstat(text: string): Schedstat | undefined {
  const [, run, wait] = /^(\d+) (\d+) /.exec(text) ?? [];
  return wait === undefined ? undefined : { runNs: Number(run), waitNs: Number(wait) };
}

export function readSchedstat(procfs: string, pid: number, tid: number): Schedstat | undefined {
  return parseSchedstat(readValue(`${procfs}/${pid}/task/${tid}/schedstat`) ?? '');
}

/** How often a thread has given up its CPU of its own accord. Undefined unless it is runnable now. */
export function readSleepsIfRunnable(procfs: string, pid: number, tid: number): number | undefined {
  const status = readLines(`${procfs}/${pid}/task/${tid}/status`);
  const sleeps = status.find((line) => line.startsWith('voluntary_ctxt_switches:'))?.split('\t')[1];
  return sleeps && status.some((line) => line.startsWith('State:\tR')) ? Number(sleeps) : undefined;
}

/** For how long tasks have waited for each online CPU since boot. It is empty without CONFIG_SCHEDSTATS. */
export function readCpuWaits(procfs: string): Map<number, number> {
  const waits = new Map<number, number>();
  for (const line of readLines(`${procfs}/schedstat`)) {
    if (!/^cpu\d+( \d+){9}/.test(line)) continue;
    const fields = line.slice('cpu'.length).split(' ');
    waits.set(Number(fields[0]), Number(fields[RUN_DELAY_FIELD]));
  }
  return waits;
}

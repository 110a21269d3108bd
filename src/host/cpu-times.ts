import { readLines } from './files.js';

/** procfs counts time in USER_HZ, which is 100 on every architecture that Node runs on. */
export const NS_PER_TICK = 10_000_000;

export interface CpuTimes {
  readonly userNs: number;
  readonly systemNs: number;
}

export interface CpuStateTimes extends CpuTimes {
  /** With the time spent waiting for I/O. */
  readonly idleNs: number;
  /** The time in which the CPU had work and the hypervisor ran something else. */
  readonly stealNs: number;
}

/** The time that each online CPU has spent in user mode, in kernel mode, idle and stolen since boot. */
export function readCpuTimes(procfs: string): Map<number, CpuStateTimes> {
  const times = new Map<number, CpuStateTimes>();
  for (const line of readLines(`${procfs}/stat`)) {
    if (!/^cpu\d/.test(line)) continue;
    const fields = line.slice('cpu'.length).trim().split(/ +/).map(Number);
    if (!fields.every(Number.isSafeInteger)) continue;
    const [cpu = 0, user = 0, nice = 0, system = 0, idle = 0, iowait = 0, irq = 0, softirq = 0, steal = 0] =
      fields;
    times.set(cpu, {
      userNs: (user + nice) * NS_PER_TICK,
      systemNs: (system + irq + softirq) * NS_PER_TICK,
      idleNs: (idle + iowait) * NS_PER_TICK,
      stealNs: steal * NS_PER_TICK,
    });
  }
  return times;
}

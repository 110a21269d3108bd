import { NS_PER_TICK } from './cpu-times.js';
import { readLines } from './files.js';

export interface StealTimes {
  /** The time in which the CPU had work and the hypervisor ran something else. */
  readonly stealNs: number;
  /** The time in which it had work, stolen or not. */
  readonly wantedNs: number;
}

/** For each online CPU, since boot. */
export function readStealTimes(procfs: string): Map<number, StealTimes> {
  const times = new Map<number, StealTimes>();
  for (const line of readLines(`${procfs}/stat`)) {
    if (!/^cpu\d+( +\d+){8}/.test(line)) continue;
    const fields = line.slice('cpu'.length).split(/ +/).map(Number);
    const [cpu = 0, user = 0, nice = 0, system = 0, , , irq = 0, softirq = 0, steal = 0] = fields;
    const wanted = user + nice + system + irq + softirq + steal;
    times.set(cpu, { stealNs: steal * NS_PER_TICK, wantedNs: wanted * NS_PER_TICK });
  }
  return times;
}

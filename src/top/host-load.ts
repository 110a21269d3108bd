import { loadavg, uptime } from 'node:os';

export interface HostLoad {
  readonly uptimeSeconds: number;
  readonly averages: readonly number[];
}

export function readHostLoad(): HostLoad {
  return { uptimeSeconds: uptime(), averages: loadavg() };
}

/** Describes the load in the words of tiptop's banner. */
export function describeLoad({ uptimeSeconds, averages }: HostLoad): string {
  const minutes = Math.floor(uptimeSeconds / 60);
  const clock = `${Math.floor(minutes / 60) % 24}:${`${minutes % 60}`.padStart(2, '0')}`;
  const load = averages.map((average) => average.toFixed(2)).join(', ');
  return `up ${Math.floor(minutes / 1440)} days, ${clock}, load average: ${load}`;
}

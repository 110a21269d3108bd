import type { Machine } from '../source/source.js';

export type HostLoad = Pick<Machine, 'uptimeSeconds' | 'loadAverages'>;

/** Describes the load in the words of tiptop's banner. */
export function describeLoad({ uptimeSeconds, loadAverages }: HostLoad): string {
  const minutes = Math.floor(uptimeSeconds / 60);
  const clock = `${Math.floor(minutes / 60) % 24}:${`${minutes % 60}`.padStart(2, '0')}`;
  const load = loadAverages.map((average) => average.toFixed(2)).join(', ');
  return `up ${Math.floor(minutes / 1440)} days, ${clock}, load average: ${load}`;
}

import { readPidNamespaceDistance, readTaskStat } from '../../host/tasks.js';
import { codeOf, messageOf } from '../../support/errors.js';
import type { SignalTarget } from '../source.js';

const CAUSES: Readonly<Record<string, string>> = {
  ESRCH: 'there is no such process',
  EPERM: 'it belongs to another user',
};

/** Returns a sentence that says what happened. */
export function sendSignal(procfs: string, { pid, startTime }: SignalTarget, signal: number): string {
  const refusal = (cause: string): string => `no signal was sent to ${pid}: ${cause}`;
  if (readPidNamespaceDistance(procfs) !== 0) return refusal(`${procfs} shows the PIDs of another namespace`);
  // Its number may have gone to another process since the row was drawn.
  if (startTime !== undefined && readTaskStat(procfs, pid)?.startTime !== startTime) {
    return refusal('it has ended');
  }
  try {
    process.kill(pid, signal);
    return `sent signal ${signal} to ${pid}`;
  } catch (error) {
    return refusal(CAUSES[codeOf(error) ?? ''] ?? messageOf(error));
  }
}

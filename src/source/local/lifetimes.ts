// When a target began and ended, and why it ended.
import type { Ending, Labels, Scope, Target, Task, Window } from '../../analysis/window.js';
import { NS_PER_TICK } from '../../host/cpu-times.js';
import { isDead, readTaskStat } from '../../host/tasks.js';

let targetCount = 0;

export function newTarget(scope: Scope, labels: Labels, startMs: number, unbornSeconds = 0): Target {
  return {
    // The time tells it from the targets of an earlier run of the exporter.
    id: [startMs, ++targetCount].join('.'),
    scope,
    labels,
    startMs,
    unbornSeconds: unbornSeconds || undefined,
    parents: {},
  };
}

/** The start time and the uptime are both cut to ticks, so a tick less is never after the birth. */
export const birthMsOf = ({ startTime }: Task, bootMs: number): number =>
  bootMs + ((startTime - 1) * NS_PER_TICK) / 1e6;

/** A task's series also ends when the task takes another name, or loses its descriptors. */
export function causeOfEnd(procfs: string, { scope, task, labels }: Target): Ending['cause'] {
  const isProcess = scope === 'process';
  const stat = task && readTaskStat(procfs, task.pid, isProcess ? undefined : task.tid);
  if (!stat || stat.startTime !== task?.startTime || isDead(stat, isProcess)) return 'ended';
  return stat.comm === labels.comm ? 'displaced' : 'renamed';
}

/** `exitSeconds` is the time from the window's start to the exit, or NaN if that was not seen. */
export function endingIn({ seconds, endMs }: Window, cause: Ending['cause'], exitSeconds: number): Ending {
  const secondsLeft = exitSeconds >= 0 ? Math.max(0, seconds - exitSeconds) : undefined;
  return { timeMs: Math.ceil(endMs - (secondsLeft ?? 0) * 1000), cause, secondsLeft };
}

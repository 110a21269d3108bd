// Windows as `/api/v1/windows` gives them. docs/remote.md describes the format.
import { UNDEFINED, UNKNOWN } from '../screens/frame.js';
import type { Activity, Target, Wait, Window, WindowHeader } from './window.js';

export const WINDOWS_FORMAT = { format: 'hwc-exporter/windows', version: 1 } as const;

/** JSON has neither NaN nor Infinity, so a value that is unknown is null, and a formula without one is false. */
type Cell = number | null | false;

interface ActivityJson {
  /** The id of a target. */
  readonly target: string;
  readonly seconds?: number | undefined;
  readonly deltas: readonly Cell[];
  readonly gauges: readonly Cell[];
  readonly coverage: Cell;
}

export interface WindowsJson {
  readonly header: WindowHeader;
  readonly targets: readonly Target[];
  readonly windows: readonly {
    readonly startMs: number;
    readonly endMs: number;
    readonly seconds: number;
    readonly activities: readonly ActivityJson[];
    readonly waits?: readonly Wait[] | undefined;
  }[];
}

/** History keeps seven digits. */
const cellOf = (value: number): Cell =>
  Number.isFinite(value) ? Number(value.toPrecision(7)) : Number.isNaN(value) ? null : false;

const numberOf = (cell: Cell): number => (cell === false ? UNDEFINED : (cell ?? UNKNOWN));

function targetJson({ task, ...target }: Target): Target {
  if (!task) return target;
  // A task's `stat` has more, such as the address of its stack.
  const { pid, tid, comm, startTime, threadCount, lastCpu, kernelThread } = task;
  return { ...target, task: { pid, tid, comm, startTime, threadCount, lastCpu, kernelThread } };
}

export function windowsToJson(header: WindowHeader, windows: readonly Window[]): WindowsJson {
  const targets = new Set(windows.flatMap(({ activities }) => activities.map(({ target }) => target)));
  return {
    header,
    targets: Array.from(targets, targetJson),
    windows: windows.map(({ startMs, endMs, seconds: length, activities, waits }) => ({
      startMs,
      endMs,
      seconds: length,
      activities: activities.map(({ target, seconds, deltas, gauges, coverage }) => ({
        target: target.id,
        seconds: seconds && Number(seconds.toFixed(3)),
        deltas: Array.from(deltas, cellOf),
        gauges: Array.from(gauges, cellOf),
        coverage: cellOf(coverage),
      })),
      waits: waits?.map((wait) => ({ ...wait, seconds: Number(wait.seconds.toPrecision(4)) })),
    })),
  };
}

/** A target that is in `known` stays the same object, and is brought up to date. */
export function windowsFromJson(
  { header, targets, windows }: WindowsJson,
  known: readonly Target[] = [],
): Window[] {
  const earlier = new Map(known.map((target) => [target.id, target]));
  const byId = new Map(
    targets.map((target) => [target.id, Object.assign(earlier.get(target.id) ?? {}, target)]),
  );
  return windows.map(({ startMs, endMs, seconds: length, activities, waits }) => ({
    header,
    startMs,
    endMs,
    seconds: length,
    activities: activities.flatMap(({ target: id, seconds, deltas, gauges, coverage }): Activity[] => {
      const target = byId.get(id);
      const isIdle = deltas.every((delta) => !delta) && deltas.includes(0);
      const cells = {
        deltas: deltas.map(numberOf),
        gauges: gauges.map(numberOf),
        coverage: numberOf(coverage),
      };
      return target ? [{ target, seconds, ...cells, isIdle }] : [];
    }),
    waits,
  }));
}

import { contains, isOther, madeOf } from '../hierarchy.js';
import { type Activity, busySecondsIn, type Window } from '../window.js';
import { diagnose } from './diagnose.js';
import { evidenceOf } from './evidence.js';
import type { Diagnosis, Finding, Kind } from './finding.js';
import { LEAST_SECONDS } from './rules.js';
import { splitTime } from './time-split.js';

/** Only the busiest are judged, which bounds the work on a large host. */
const MOST_JUDGED = 200;

/** Most targets sleep, compute or wait for an answer, and are none the worse for it. */
const NO_TROUBLE: readonly Kind[] = ['asleep', 'cpu_bound', 'socket_wait'];

export interface Troubled {
  readonly activity: Activity;
  /** The largest first. */
  readonly findings: readonly [Finding, ...Finding[]];
}

export const diagnosisOf = (window: Window, activity: Activity): Diagnosis =>
  diagnose(evidenceOf(window, activity));

/** Those that have a finding, by the time that the largest cost them. */
export function troubledAmong(window: Window, activities: readonly Activity[]): Troubled[] {
  const busySeconds = busySecondsIn(window.header);
  return activities
    .filter((activity) => !isOther(activity.target) && busySeconds(activity) >= LEAST_SECONDS)
    .sort((a, b) => busySeconds(b) - busySeconds(a))
    .slice(0, MOST_JUDGED)
    .flatMap((activity) => {
      const evidence = evidenceOf(window, activity);
      const [largest, ...rest] = diagnose(evidence).findings.filter(({ kind }) => !NO_TROUBLE.includes(kind));
      if (!largest) return [];
      return {
        activity,
        findings: [largest, ...rest] as const,
        lost: largest.share * splitTime(evidence).total,
      };
    })
    .sort((a, b) => b.lost - a.lost);
}

/** The first few that are each news: no CPU or kernel thread, and none that lies in an earlier one with the same finding. */
export function distinct(troubled: readonly Troubled[], most: number): Troubled[] {
  const chosen: Troubled[] = [];
  for (const each of troubled) {
    const { target } = each.activity;
    const isRepeat = ({ activity: { target: other }, findings }: Troubled): boolean =>
      findings[0].kind === each.findings[0].kind && (contains(other, target) || contains(target, other));
    if (madeOf(target.scope) === 'cpus' || target.task?.kernelThread || chosen.some(isRepeat)) continue;
    if (chosen.push(each) === most) break;
  }
  return chosen;
}

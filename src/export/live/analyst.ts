import { diagnose } from '../../findings/diagnose.js';
import { type Diagnosis, type Finding, NOTHING_STANDS_OUT } from '../../findings/finding.js';
import { activityBetween } from '../../findings/from-snapshots.js';
import type { Series } from '../../series/scope-table.js';
import type { Analysis } from '../../view/model.js';
import type { History } from './history.js';
import { isOther, type Located, targetOf } from './targets.js';

const MAX_ON_OVERVIEW = 3;

function shown(target: Located, finding: Finding): Analysis['findings'][number] {
  const { title, sentence, evidence, share, isEstimate, next } = finding;
  return { target: targetOf(target), title, sentence, evidence, share, isEstimate, command: next };
}

/** The findings of the last window, for one answer. */
export class Analyst {
  private readonly diagnoses = new Map<Series, Diagnosis | undefined>();

  constructor(private readonly history: History) {}

  /** Most targets sleep, so that is no reason to mark one in a list. */
  largestOf(target: Located): Finding | undefined {
    const { cpuTime, waitTime } = this.history.after.plan;
    const isIdle = [cpuTime, waitTime].every(
      (time) => time === undefined || !target.window.rate(target.row, time),
    );
    return isIdle ? undefined : this.diagnosisOf(target)?.findings.find(({ kind }) => kind !== 'asleep');
  }

  /** The largest findings, each of another target. */
  ofAll(targets: readonly Located[]): Analysis | undefined {
    if (!this.history.before || targets.length === 0) return undefined;
    const findings = targets.flatMap((target) => {
      const finding = this.largestOf(target);
      return finding ? shown(target, finding) : [];
    });
    return {
      findings: findings.sort((a, b) => b.share - a.share).slice(0, MAX_ON_OVERVIEW),
      unknown: [],
      verdict: findings.length === 0 ? NOTHING_STANDS_OUT : undefined,
    };
  }

  ofTarget(target: Located): Analysis | undefined {
    const diagnosis = this.diagnosisOf(target);
    return (
      diagnosis && {
        findings: diagnosis.findings.map((finding) => shown(target, finding)),
        unknown: diagnosis.unknown.map(
          ({ what, cause, remedy }) => `Not measured: ${what}: ${cause}.${remedy && ` Remedy: ${remedy}.`}`,
        ),
        verdict: diagnosis.findings.length === 0 ? NOTHING_STANDS_OUT : undefined,
      }
    );
  }

  /** `[other]` is many targets, so no finding would be of any one of them. */
  private diagnosisOf({ scope, series }: Located): Diagnosis | undefined {
    const { before, after } = this.history;
    if (!before || isOther(series)) return undefined;
    if (!this.diagnoses.has(series)) {
      const activity = activityBetween(before, after, scope, series);
      this.diagnoses.set(series, activity && diagnose(activity));
    }
    return this.diagnoses.get(series);
  }
}

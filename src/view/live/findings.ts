import type { Finding } from '../../analysis/findings/finding.js';
import { diagnosisOf, distinct } from '../../analysis/findings/ranking.js';
import { depthOf, holds, isOther, madeOf } from '../../analysis/hierarchy.js';
import { nameOf } from '../../analysis/names.js';
import { keptWaitingBy, type Neighbour, neighboursOf } from '../../analysis/neighbours.js';
import { type Activity, deltaOf, type Target } from '../../analysis/window.js';
import type { Analysis, Share, TargetLink, View } from '../model.js';
import type { Page } from './page.js';
import { linkOf } from './titles.js';

const MAX_ON_OVERVIEW = 3;
const LEAST_SHARE = 0.01;
const MAX_NEIGHBOURS = 6;

function shown(
  target: Target,
  { title, sentence, evidence, share, isEstimate, next }: Finding,
): Analysis['findings'][number] {
  return { target: linkOf(target), title, sentence, evidence, share, isEstimate, command: next };
}

/** The host's largest finding, and those of the workloads that lost the most time, in whichever tab they are. */
export function findingsOfAll({ window, troubled }: Page): Analysis | undefined {
  const judged = window.activities.filter(({ target }) => !isOther(target));
  const whole = judged.find(({ target }) => target.scope === 'host') ?? judged[0];
  if (!whole) return undefined;
  const ofHost = troubled.filter(({ activity }) => activity.target.scope === 'host');
  const findings = [...ofHost, ...distinct(troubled, MAX_ON_OVERVIEW - ofHost.length)].map((each) =>
    shown(each.activity.target, each.findings[0]),
  );
  return {
    findings,
    unknown: [],
    verdict: findings.length > 0 ? undefined : diagnosisOf(window, whole).calm,
  };
}

/** `[other]` is many targets, so no finding would be of any one of them. */
export function findingsOf({ window }: Page, activity: Activity): Analysis | undefined {
  if (isOther(activity.target)) return undefined;
  const { findings, unknown, calm, sleep = '' } = diagnosisOf(window, activity);
  return {
    findings: findings.map((finding) => shown(activity.target, finding)),
    unknown: unknown.map(
      ({ what, cause, remedy }) => `Not measured: ${what}: ${cause}.${remedy && ` Remedy: ${remedy}.`}`,
    ),
    verdict: findings.length > 0 ? undefined : `${calm} ${sleep}`.trim(),
  };
}

/** It leads to the page of the neighbour, or else of the innermost workload that holds it. */
function linkTo({ entries }: Page, neighbour: Neighbour): TargetLink {
  const { isSelf, place = {}, pid, comm, pod, cgroup } = neighbour;
  if (isSelf) return { scope: '', id: undefined, name: 'Its own tasks', detail: '' };
  const [own] = entries
    .map(({ target }) => target)
    .filter(
      (target) => (target.scope === 'process' || madeOf(target.scope) === 'cgroups') && holds(target, place),
    )
    .sort((a, b) => depthOf(b) - depthOf(a) || b.startMs - a.startMs);
  const link = own ? linkOf(own) : { scope: '', id: undefined };
  const isProcess = pid !== undefined || comm !== undefined;
  const home = isProcess && (pod || (cgroup ?? '/') !== '/') ? `in ${nameOf({ pod, cgroup })}` : '';
  if (!isProcess && own) return linkOf(own);
  return {
    ...link,
    ending: own?.scope === 'process' ? linkOf(own).ending : undefined,
    name: nameOf({ ...neighbour, hasEnded: false }),
    detail: home,
  };
}

/** Whom a target waited for, and who waited for it. Each share is of the waiter's wait. */
export function neighboursIn(page: Page, activity: Activity): NonNullable<View['neighbours']> {
  const { window } = page;
  const { holders = [], throttledSeconds = 0 } = neighboursOf(window, activity) ?? {};
  const wait = deltaOf(window, activity, 'cpu-wait');
  const largest = (neighbours: readonly Neighbour[], whole: number): Share[] =>
    neighbours
      .filter(({ amount }) => amount / whole >= LEAST_SHARE)
      .slice(0, MAX_NEIGHBOURS)
      .map((neighbour) => ({ ...linkTo(page, neighbour), share: neighbour.amount / whole }));
  const quota = { scope: '', id: undefined, name: 'A CPU quota', detail: '', share: throttledSeconds / wait };
  const behind = [...largest(holders, wait), ...(quota.share >= LEAST_SHARE ? [quota] : [])];
  return [
    { title: 'It waited behind', shares: behind.sort((a, b) => b.share - a.share) },
    {
      title: 'It kept waiting',
      shares: largest(keptWaitingBy(window, activity.target), 1).sort((a, b) => b.share - a.share),
    },
  ].filter(({ shares }) => shares.length > 0);
}

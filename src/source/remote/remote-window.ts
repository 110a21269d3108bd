// The window that `why --url` judges.
import { combine } from '../../analysis/sum.js';
import type { Labels, Scope, Target, Window } from '../../analysis/window.js';
import { windowsFromJson } from '../../analysis/window-json.js';
import { HostError, UsageError } from '../../support/errors.js';
import { printable, quoted } from '../../support/printable.js';
import { didYouMean } from '../../support/suggest.js';
import type { ExporterClient } from './client.js';
import { requireScope } from './remote-source.js';

export interface Question {
  readonly pid: number | undefined;
  readonly cgroup: string | undefined;
  readonly pod: string | undefined;
  /** In milliseconds. With neither, it is about the latest window. */
  readonly since: number | undefined;
  readonly duration: number | undefined;
}

export interface RemoteWindow {
  /** Its first activity is the target's. */
  readonly window: Window;
  readonly subject: Target;
  readonly hostname: string;
  /** How it differs from what was asked. */
  readonly notes: readonly string[];
}

interface Wanted {
  readonly scope: Scope;
  readonly name: string;
  readonly flags: string;
  nameOf(labels: Labels): string;
}

function wantedBy({ pid, cgroup, pod }: Question): Wanted {
  if (pid !== undefined)
    return {
      scope: 'process',
      name: `${pid}`,
      flags: '--process.max or --process.match',
      nameOf: (labels) => `${labels.pid}`,
    };
  if (cgroup !== undefined) {
    const name = `/${cgroup.split('/').filter(Boolean).join('/')}`;
    return {
      scope: 'cgroup',
      name,
      flags: '--cgroup.match or --cgroup.max',
      nameOf: (labels) => `${labels.cgroup}`,
    };
  }
  if (pod === undefined) return { scope: 'host', name: '', flags: '--cpu.list', nameOf: () => '' };
  return {
    scope: 'pod',
    name: pod,
    flags: '--pod.max',
    nameOf: (labels) => `${labels.namespace}/${labels.pod}`,
  };
}

const minutes = (ms: number): string =>
  ms < 120_000 ? `${Math.round(ms / 1000)} s` : `${Math.round(ms / 60_000)} min`;

export async function remoteWindow(client: ExporterClient, question: Question): Promise<RemoteWindow> {
  const { scope, name, flags, nameOf } = wantedBy(question);
  const { duration, since = duration } = question;
  // The host's answer also names the workloads that lost the most, and any answer says which neighbours have ended.
  const scopes = new Set<Scope>([
    scope,
    'process',
    ...(scope === 'host' ? (['pod', 'cgroup'] as const) : []),
  ]);
  const times = Object.entries({ since, duration }).filter(([, ms]) => ms !== undefined);
  const answer = await client.windows([
    ...Array.from(scopes, (each): [string, string] => ['scope', each]),
    ...times.map(([key, ms]): [string, string] => [key, `${ms}ms`]),
    ['sum', 'true'],
  ]);
  requireScope(answer, scope, client.name);
  const { nowMs, oldestMs, intervalMs, hostname } = answer.exporter;
  const reach = `its history goes back ${minutes(nowMs - oldestMs)}`;
  const [window] = windowsFromJson(answer);
  if (!window)
    throw new HostError(
      `${client.name} has no window of that time; ${reach}, and a window closes every ${minutes(intervalMs)}`,
    );

  const ofScope = window.activities.filter(({ target }) => target.scope === scope);
  const lives = ofScope.filter(({ target }) => nameOf(target.labels) === name);
  const activity = combine(window, lives);
  if (!activity) {
    const hint =
      scope === 'process'
        ? ''
        : didYouMean(
            name,
            ofScope.map(({ target }) => nameOf(target.labels)),
          );
    const remedy =
      hint || `; it did not exist or was too quiet to keep, or that exporter's ${flags} leaves it out`;
    throw new UsageError(
      `${client.name} has nothing of ${scope} ${quoted(name)} at that time${printable(remedy)}`,
    );
  }
  const isCutShort = since !== undefined && nowMs - since < oldestMs - intervalMs;
  return {
    window: {
      ...window,
      activities: [activity, ...window.activities.filter((each) => !lives.includes(each))],
    },
    subject: activity.target,
    hostname,
    notes: isCutShort ? [`That exporter has nothing earlier: ${reach}.`] : [],
  };
}

import type { Wanted } from '../../engine/context.js';
import type { CgroupPaths } from '../../host/cgroups.js';
import { parseCpuList } from '../../host/cpu-list.js';
import type { HostPaths } from '../../host/paths.js';
import { readIsolatedCpus, readPossibleCpus } from '../../host/topology.js';
import { definitionOf, SCOPE_DEFINITIONS, SCOPES, type Scope } from '../../series/scopes/index.js';
import { areJobsInCpuacct } from '../../series/scopes/job.js';
import { mistakeAt, UsageError } from '../../support/errors.js';
import { duration, oneOf, wholeNumber } from '../../support/parsers.js';
import { pattern } from '../../support/pattern.js';
import { quoted } from '../../support/printable.js';
import {
  commaSeparated,
  type Located,
  optional,
  type Setting,
  single,
  THE_DEFAULT,
} from '../../support/setting.js';

const BUDGET_SETTINGS: Readonly<Record<string, Setting<number>>> = Object.fromEntries(
  SCOPE_DEFINITIONS.flatMap(({ name, budget }) => {
    if (typeof budget !== 'object') return [];
    const row = {
      argument: 'N',
      help: budget.help,
      default: `${budget.default}`,
      parse: wholeNumber(1, 1_000_000),
    };
    return [[`${name}.max`, single(row)]];
  }),
);

export function budgetsOf(values: object): Partial<Record<Scope, number>> {
  const given = new Map(Object.entries(values));
  return Object.fromEntries(
    SCOPE_DEFINITIONS.map(({ name, budget }) => [
      name,
      given.get(`${typeof budget === 'string' ? budget : name}.max`),
    ]),
  );
}

function cpuList(text: string): readonly number[] {
  const cpus = parseCpuList(text);
  if (cpus.length > 0) return cpus;
  throw new UsageError(`${quoted(text)} is not a list of CPUs; write it like 0-3,8`);
}

/** The CPUs to open events on. Unless the user has chosen them, they are those that may be interrupted. */
export function cpusToCount(
  chosen: readonly number[] | undefined,
  sysfs: string,
): Pick<Wanted, 'cpuList' | 'isolatedCpus'> {
  const isolatedCpus = chosen ? [] : readIsolatedCpus(sysfs);
  if (isolatedCpus.length === 0) return { cpuList: chosen };
  return { cpuList: readPossibleCpus(sysfs).filter((cpu) => !isolatedCpus.includes(cpu)), isolatedCpus };
}

/** An engine counts in one cgroup tree. That is Slurm's, if no scope but `job` has a use for it. */
export function pathsFor(scopes: readonly Scope[], paths: HostPaths): CgroupPaths {
  const ofCgroups = scopes.filter((scope) => definitionOf(scope).counts === 'cgroups');
  const isForJobs = ofCgroups.length > 0 && ofCgroups.every((scope) => scope === 'job');
  return isForJobs && areJobsInCpuacct(paths) ? { ...paths, prefersCpuacct: true } : paths;
}

type HistogramScope = Located<Scope | 'none'>;

/** The scopes that `--wait-histogram` names. Only its default may name one that is not counted. */
export function histogramScopes(named: readonly HistogramScope[], scopes: readonly Scope[]): Scope[] {
  for (const { value, where } of named.filter(({ where }) => where !== THE_DEFAULT)) {
    if (value === 'none' && named.some((other) => other.value !== value))
      throw mistakeAt(where, 'none cannot be given with a scope');
    if (value !== 'none' && !scopes.includes(value))
      throw mistakeAt(where, `the ${value} scope is not counted; add it to --scope`);
  }
  return scopes.filter((scope) => named.some(({ value }) => value === scope));
}

export const TARGET_SETTINGS = {
  scope: commaSeparated({
    argument: 'LIST',
    help: `What gets series, out of ${SCOPES.join(', ')}.`,
    default: SCOPE_DEFINITIONS.flatMap(({ name, isDefault }) => (isDefault ? name : [])).join(),
    parse: oneOf(SCOPES),
  }),
  retention: single({
    argument: 'DURATION',
    help: 'How long a target that has ended keeps its final totals, up to 1d.',
    default: '2m',
    parse: duration('0s', '1d'),
  }),
  'scrape-interval': single({
    argument: 'DURATION',
    help: 'How often you scrape. A new group, user, job, namespace or workload keeps totals of zero for a little longer than this and then catches up, so that rate() sees its first counts. 0s exports them at once.',
    default: '0s',
    parse: duration('0s', '1d'),
  }),
  'process.match': optional({
    argument: 'REGEX',
    help: 'Export the processes whose name or command line matches, even when idle.',
    default: 'every process',
    parse: pattern,
  }),
  'cgroup.match': optional({
    argument: 'REGEX',
    help: 'Export the cgroups whose path, such as /system.slice/cron.service, matches.',
    default: 'systemd services and scopes outside pods, LXC containers, libvirt machines and Talos services',
    parse: pattern,
  }),
  ...BUDGET_SETTINGS,
  'neighbours.max': single({
    argument: 'N',
    help: 'How many neighbours each cgroup and pod that waits for a CPU is shown to wait for. 0 turns these series off.',
    default: '5',
    parse: wholeNumber(0, 50),
  }),
  'wait-histogram': commaSeparated({
    argument: 'SCOPES',
    help: 'The scopes that get a histogram of single waits for a CPU, or none. It needs the bpf engine.',
    default: 'host',
    parse: (text, { where }): HistogramScope => ({ value: oneOf([...SCOPES, 'none'])(text), where }),
  }),
  'cpu.list': optional({
    argument: 'LIST',
    help: 'The only CPUs to open anything on, such as 0-3,8. An isolated or nohz_full CPU is interrupted only if it is in this list.',
    default: 'every CPU that is not isolated',
    parse: cpuList,
  }),
};

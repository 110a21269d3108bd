import { parseCpuList } from '../../host/cpu-list.js';
import { UsageError } from '../../support/errors.js';
import { duration, oneOf, pattern, wholeNumber } from '../../support/parsers.js';
import { quoted } from '../../support/printable.js';
import { commaSeparated, optional, single } from '../../support/setting.js';
import { SCOPES } from '../../workloads/scopes.js';

export const seriesBudget = wholeNumber(1, 1_000_000);

function cpuList(text: string): readonly number[] {
  const cpus = parseCpuList(text);
  if (cpus.length > 0) return cpus;
  throw new UsageError(`${quoted(text)} is not a list of CPUs; write it like 0-3,8`);
}

export const TARGET_SETTINGS = {
  scope: commaSeparated({
    argument: 'LIST',
    help: `What gets series, out of ${SCOPES.join(', ')}.`,
    default: 'host,socket,core,process,group,cgroup,pod,container',
    parse: oneOf(SCOPES),
  }),
  retention: single({
    argument: 'DURATION',
    help: 'How long a target that has ended keeps its final totals, up to 1d.',
    default: '2m',
    parse: duration('0s', '1d'),
  }),
  'process.match': optional({
    argument: 'REGEX',
    help: 'Export the processes whose name or command line matches, even when idle.',
    default: 'every process',
    parse: pattern,
  }),
  'process.max': single({
    argument: 'N',
    help: 'How many processes get series of their own, the most active first. Threads get as many.',
    default: '200',
    parse: seriesBudget,
  }),
  'cgroup.match': optional({
    argument: 'REGEX',
    help: 'Export the cgroups whose path, such as /system.slice/cron.service, matches.',
    default: 'systemd services and scopes outside pods',
    parse: pattern,
  }),
  'cgroup.max': single({
    argument: 'N',
    help: 'How many cgroups get series.',
    default: '1000',
    parse: seriesBudget,
  }),
  'cpu.list': optional({
    argument: 'LIST',
    help: 'The only CPUs to open anything on, such as 0-3,8. Leave isolated CPUs out.',
    default: 'every CPU',
    parse: cpuList,
  }),
};

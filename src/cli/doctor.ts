import { SERVE_FLAGS } from '../config/schema.js';
import { examine, type Report } from '../doctor/examine.js';
import { verify } from '../doctor/verify/verify.js';
import { loadKernel } from '../engine/kernel/kernel.js';
import type { PmuCapacity } from '../engine/probe/pmu-capacity.js';
import type { CounterStatus } from '../engine/status.js';
import { CACHE_NAMES } from '../events/cache-level.js';
import { packageVersion } from '../support/package.js';
import { printable } from '../support/printable.js';
import { columns } from './columns.js';
import { parseCommandLine, type Syntax } from './command-line.js';
import { renderVerification } from './doctor-verify.js';
import { setUp } from './set-up.js';

const SYNTAX: Syntax = {
  command: 'doctor',
  description: 'Says what "serve" can count here with the same flags, why not, and the remedy.',
  settings: SERVE_FLAGS,
  switches: {
    json: 'Print the report as JSON.',
    verify: 'Also count workloads with known answers, for about ten seconds, and judge each event.',
  },
};

function describePmu({ names, loop }: Report['pmu']): string {
  if (names.length === 0) return 'none';
  const verdict = loop
    ? `${loop.plausible ? 'plausible' : 'implausible'}: ${loop.counted} instructions counted around a loop of ${loop.executed}`
    : 'not checked, as a test loop could not be counted';
  return `${names.join(', ')} (${verdict})`;
}

function describeCapacity({ pmu, freeCounters, events, reserved, turns }: PmuCapacity): string {
  const verdict = turns > 1 ? `will multiplex, in ${turns} turns` : 'will not multiplex';
  const left = reserved > 0 ? `, leaving ${reserved} to other programs` : '';
  return `${pmu}: ${freeCounters ?? 'an unknown number'} free; the chosen events (${events}) ${verdict}${left}`;
}

function describeRights({ uid, capabilities, paranoid }: Report['permissions']): string {
  const { perfmon, bpf, sysAdmin } = capabilities;
  const held = [perfmon && 'CAP_PERFMON', bpf && 'CAP_BPF', sysAdmin && 'CAP_SYS_ADMIN'].filter(Boolean);
  return [`uid ${uid}`, ...held, `kernel.perf_event_paranoid=${paranoid ?? 'unknown'}`].join(', ');
}

function describeStatus(status: CounterStatus): string {
  if (!status.available) return `no (${status.reason})`;
  return status.userModeOnly ? 'yes, in user mode only' : 'yes';
}

function render(report: Report): string {
  const { kernel, cpu, pmu, cacheLevel, permissions, cgroups, engine, events, gaps } = report;
  const targets = Object.entries(engine.targets).map(([kind, count]) => `${kind} ${count}`);
  const host = [
    ['version', packageVersion()],
    ['kernel', kernel],
    ['CPU', `${cpu.modelName}${cpu.virtual ? ' (virtual)' : ''}`],
    ['PMU', describePmu(pmu)],
    ...pmu.room.map((capacity) => ['counters', describeCapacity(capacity)]),
    ...(cacheLevel ? [['cache', `cache-references and cache-misses count ${CACHE_NAMES[cacheLevel]}`]] : []),
    ['rights', describeRights(permissions)],
    ['cgroups', cgroups ? `v${cgroups.version} at ${cgroups.root}` : 'no tree with perf_event'],
    ['engine', `${engine.name} (${engine.reason})`],
    ['targets', targets.join(', ')],
    ['descriptors', `${engine.descriptors} of ${engine.descriptorBudget}`],
  ];
  const missing = gaps.map(({ what, cause, remedy }) =>
    [`  ${what}`, `    cause:  ${cause}`, `    remedy: ${remedy}`].map(printable).join('\n'),
  );
  return [
    `Host\n${columns(host)}`,
    `Events\n${columns(events.map((status) => [status.event, describeStatus(status)]))}`,
    missing.length > 0 ? `Missing\n${missing.join('\n')}` : 'Nothing is missing.',
  ].join('\n\n');
}

/** Exits 1 when nothing at all can be counted, and when `--verify` does not pass. */
export async function run(args: readonly string[]): Promise<number> {
  const { flags, switches } = parseCommandLine(SYNTAX, args);
  const { plan, settings, log } = await setUp(flags);
  // The report says all that the warnings would.
  const report = await examine(loadKernel(), plan, settings, { ...log, warn: log.debug });
  const quiet = { ...log, info: log.debug, warn: log.debug };
  const verification = switches.has('verify')
    ? await verify({ ...settings, engine: report.engine.name }, quiet)
    : undefined;
  const text = switches.has('json')
    ? JSON.stringify({ version: packageVersion(), ...report, verification }, null, 2)
    : [render(report), ...(verification ? [renderVerification(verification)] : [])].join('\n\n');
  process.stdout.write(`${text}\n`);
  if (verification) return verification.verdict === 'pass' ? 0 : 1;
  return report.events.some(({ available }) => available) ? 0 : 1;
}

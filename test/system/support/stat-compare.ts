import { expect } from 'vitest';
import { type Machine, run, shell } from '../../support/machine.js';
import { expectWithin } from './counts.js';
import { countsOf, outlineOf } from './stat-outline.js';

/** A line of shell in which `stat` is one tool or the other, and an event that it counts the same each time. */
export type Case = [script: string, steadyEvent?: string, percent?: number];

const PRELUDE = `
  export workload=$1; shift; tool=$*; stat() { $tool stat "$@"; }
  work='printf "touch 20000\\ngetpgid 5000\\n" | $workload >/dev/null'
  loop='echo execute 200000000 | $workload >/dev/null'
  exec 2>&1; cd "$(mktemp -d)"; trap 'rm -r "$PWD"' EXIT`;

export async function runStat(machine: Machine, tool: string[], script: string, env = {}) {
  const command = ['sh', '-c', `${PRELUDE}\n${script}`, 'sh', machine.workloadBinary(), ...tool];
  return run(command, { machine, env: { LC_ALL: 'C', ...env } });
}

export async function compare(machine: Machine, [script, event, percent = 1]: Case, env = {}) {
  const perf = await runStat(machine, ['perf'], script, env);
  const ours = await runStat(machine, machine.cli(), script, env);
  expect(outlineOf(ours.stdout)).toEqual(outlineOf(perf.stdout));
  expect(ours.status).toBe(perf.status);
  if (event === undefined) return;
  const [expected, actual] = [perf, ours].map(({ stdout }) => countsOf(stdout, event));
  expect(Math.max(...expected)).toBeGreaterThan(0);
  for (const [at, count] of expected.entries()) expectWithin(percent, actual[at], count, event);
}

/** Each tool reads what the other recorded as it reads its own. */
export async function exchangeRecordings(machine: Machine, record: string, reports: string[]) {
  for (const writer of [['perf'], machine.cli()]) {
    const folder = await shell(machine, 'mktemp -d');
    const report = reports.map((flags) => `stat -x';' report ${flags} -i ${folder}/data`).join(' && ');
    const live = await runStat(machine, writer, `stat -x';' record -o ${folder}/data ${record}`);
    const [perf, ours] = [
      await runStat(machine, ['perf'], report),
      await runStat(machine, machine.cli(), report),
    ];
    const script = await run(['perf', 'script', '-i', `${folder}/data`], { machine });
    await shell(machine, 'rm -r "$1"', folder);
    expect(script.stdout, script.stderr).toMatch(/^CPU +THREAD +VAL.*\n *-?\d+ +-?\d+ +\d+ /);
    // perf's report has no figures, or wrong ones, for intervals.
    const counts = ({ stdout }) => stdout.replace(/;[^;\n]*;[^;\n]*$/gm, '');
    expect([live.status, perf.status, ours.status]).toEqual([0, 0, 0]);
    expect(counts(ours)).toBe(counts(perf));
    expect(counts(ours).slice(0, counts(live).length)).toBe(counts(live));
  }
}

import { setPriority } from 'node:os';
import { expect } from 'vitest';
import { collect, host, type Machine, start } from '../../support/machine.js';
import { stolenTicks } from './counts.js';

interface WhyOptions {
  machine?: Machine;
  uid?: number;
  /** What starts it, such as `taskset`. */
  prefix?: string[];
  /** The product, if not the machine's own. */
  cli?: string[];
  /** Called when the watch has begun, for load that would slow its start. */
  whenWatching?: () => Promise<unknown>;
}

/** Gives why's JSON, and the `kinds` of its findings. */
export async function askWhy(args: string[], options: WhyOptions = {}) {
  const { machine = host, uid, prefix = [], cli = machine.cli(uid), whenWatching } = options;
  const before = await stolenTicks(machine);
  // The tests' cgroups starve all else on CPU 1, and the other lanes then crowd CPU 0.
  const isOnHost = machine === host;
  const command = [
    ...(isOnHost ? ['taskset', '1'] : []),
    ...prefix,
    ...cli,
    'why',
    '--json',
    ...(whenWatching ? ['--log.level', 'info'] : []),
    ...args,
  ];
  const why = await start(command, { machine, uid });
  if (isOnHost) setPriority(why.pid, -20);
  const outputs = [collect(why.stdout), collect(why.stderr)];
  if (whenWatching) {
    await expect
      .poll(outputs[1], { timeout: 240_000, interval: 10 })
      .toMatch(/msg=watching|^hwc-exporter: /m);
    await whenWatching();
  }
  const { status } = await why.exited;
  const [stdout, stderr] = outputs.map((output) => output());
  expect(status, stderr).toBe(0);
  const answer = JSON.parse(stdout);
  // No test can keep a hypervisor from taking the CPU. Such a finding is true if the test saw as much stolen.
  const stolenSeconds = ((await stolenTicks(machine)) - before) / 100;
  const findings = answer.findings.filter(
    ({ kind, share }) => kind !== 'cpu_steal' || share * answer.seconds > stolenSeconds * 1.2,
  );
  return { ...answer, findings, kinds: findings.map(({ kind }) => kind), stderr, text: stdout };
}

import { decodeCharges } from '../../../src/engine/bpf/charge.js';
import { CpuReport, reportBytes } from '../../../src/engine/bpf/cpu-report.js';
import { HookCounters } from '../../../src/engine/bpf/hook-counters.js';
import {
  CHARGE_HEADER_BYTES,
  FIXED_WORD,
  FIXED_WORDS,
  REPORT_AT,
  TIMED_WORDS,
} from '../../../src/engine/bpf/records.js';
import { knownCount } from '../../../src/engine/counting/scaling.js';
import { surveyHost } from '../../../src/engine/probe/survey.js';
import { wantedBy } from '../../../src/series/scopes/wanted.js';
import { scriptedHost } from '../../support/scripted-host.js';

/** The bpf engine's state on a fixture host, and makers of the records that the program would write. */
export async function setUp(flags = {}, scheduling = { reserve: 1 }) {
  const host = scriptedHost();
  const { plan, settings } = await host.configure({ 'cgroup.match': '.', ...flags });
  const partial = {
    kernel: host.kernel,
    plan,
    paths: settings.paths,
    wanted: wantedBy(settings),
    scheduling: scheduling ?? undefined,
  };
  const context = { ...partial, layout: surveyHost(partial) };
  const hook = new HookCounters(context);
  const counterOf = (name) => plan.counters.findIndex((counter) => counter.name === name);

  /** A timed counter is given as its count, wanted time, running time and instructions while running. */
  function wordsOf({ cpuNs = 1000, fixed = {}, cycles = [1, 1, 1], instructions = [] }) {
    const words = new BigUint64Array(hook.words);
    for (const [name, value] of Object.entries({ cpuNs, ...fixed })) words[FIXED_WORD[name]] = BigInt(value);
    for (const [name, values] of Object.entries({ cycles, instructions })) {
      const first = FIXED_WORDS + hook.untimed.length + hook.timed.indexOf(counterOf(name)) * TIMED_WORDS;
      words.set(values.map(BigInt), first);
    }
    return new Uint8Array(words.buffer);
  }

  function charge({
    pid = 0,
    tid = 0,
    startNs = 5e9,
    comm = 'app',
    exited = false,
    latestNs = 1,
    cpu = 0,
    uid = 0,
    unread = false,
    ...sums
  }) {
    const key = Buffer.alloc(32);
    key.writeBigUInt64LE(BigInt(startNs), 8);
    key.writeUInt32LE(pid, 16);
    key.writeUInt32LE(tid, 20);
    const header = Buffer.alloc(CHARGE_HEADER_BYTES);
    header.writeBigUInt64LE(BigInt(latestNs), 0);
    header.writeUInt32LE(uid, 16);
    header.writeUInt32LE(cpu, 24);
    header.writeBigUInt64LE(BigInt(unread) << BigInt(hook.counters.indexOf(counterOf('cycles'))), 8);
    header.writeUInt16LE(Number(exited), 38);
    header.write(comm, 40);
    const [decoded] = decodeCharges(key, Buffer.concat([header, wordsOf(sums)]));
    return decoded;
  }

  function report({ tasks = {}, idle = {}, skipped = {}, hookNs = 0, readsNs = 0 }) {
    const bytes = new Uint8Array(reportBytes(hook.words, hook.counters.length));
    new BigUint64Array(bytes.buffer).set([hookNs, readsNs].map(BigInt));
    for (const [at, sums] of [tasks, idle, skipped].entries())
      bytes.set(wordsOf({ cpuNs: 0, cycles: [], ...sums }), REPORT_AT.words + at * hook.words * 8);
    return new CpuReport(bytes, hook.words, true);
  }

  const count = (counts, name = 'cycles') => knownCount(counts, counterOf(name));
  return { ...host, context, hook, charge, report, counterOf, count };
}

// Every expected value here comes from the C compiler, which reads native/bpf/records.h.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import * as records from '../../../src/engine/bpf/records.js';
import { LOWEST_EXPONENT, WAIT_BUCKETS } from '../../../src/events/wait-histogram.js';
import { PACKAGE_ROOT } from '../../support/product.js';
import { temporaryTree } from '../../support/tree.js';

const snakeCase = (name: string) => name.replace(/[A-Z]/g, '_$&').toLowerCase();
const upperCase = (name: string) => snakeCase(name).toUpperCase();

/** The bytes of each value, given as the type and the initializer of a C variable. */
function compile(values: [type: string, initializer: string][]): Buffer[] {
  const program = join(temporaryTree(), 'print');
  const prints = values.map(([type, value]) => `{ static ${type} v = ${value}; print(&v, sizeof v); }`);
  const input = `
    #include <stddef.h>
    #include <stdio.h>
    #include "${PACKAGE_ROOT}/native/bpf/records.h"
    void print(const void* value, size_t size) {
      for (size_t at = 0; at < size; at++) printf("%02x", ((const unsigned char*)value)[at]);
      puts("");
    }
    int main(void) { ${prints.join('\n')} }`;
  execFileSync('g++', ['-x', 'c', '-', '-o', program], { input });
  const lines = execFileSync(program, { encoding: 'utf8' }).trim().split('\n');
  return lines.map((line) => Buffer.from(line, 'hex'));
}

const named = (table: Record<string, number>, inC: (key: string) => string) =>
  Object.fromEntries(Object.entries(table).map(([key, value]) => [inC(key), value]));
const offsets = (struct: string, table: Record<string, number>) =>
  named(table, (field) => `offsetof(struct ${struct}, ${snakeCase(field)})`);
/** For a struct with no padding whose fields are all listed: each must end where the next begins. */
function fields(struct: string, table: Record<string, number>, end?: number) {
  const starts = [...Object.values(table), end];
  const sizes = Object.keys(table).flatMap((field, at) => {
    const size = `sizeof(((struct ${struct}*)0)->${snakeCase(field)})`;
    return starts[at + 1] === undefined ? [] : [[size, starts[at + 1] - starts[at]]];
  });
  const whole = end === undefined ? {} : { [`sizeof(struct ${struct})`]: end };
  return { ...offsets(struct, table), ...Object.fromEntries(sizes), ...whole };
}

test('offsets, sizes and enum values are those of records.h', () => {
  const { MAX_COUNTERS, CACHED_CHARGES, NAME_BYTES, FIXED_WORDS, TIMED_WORDS, CPU_SUMS } = records;
  const ours = {
    ...{ MAX_COUNTERS, CACHED_CHARGES, NAME_BYTES, FIXED_WORDS, TIMED_WORDS, CPU_SUMS },
    ...{
      LOWEST_EXPONENT,
      WAIT_BUCKETS,
      HISTOGRAM_WORDS: records.HISTOGRAM_WORDS,
      WALKED_TASKS: records.WALKED_TASKS,
    },
    ...fields('owner', records.OWNER_AT, records.OWNER_BYTES),
    ...fields('charge', records.CHARGE_AT),
    ...fields('description', records.DESCRIPTION_AT, records.CHARGE_HEADER_BYTES - records.CHARGE_AT.task),
    ...fields('cpu_report', records.REPORT_AT),
    ...fields('period', records.PERIOD_AT, records.PERIOD_BYTES),
    ...fields('wait', records.WAIT_AT, records.WAIT_BYTES),
    ...fields('cgroup_event', records.CGROUP_EVENT_AT),
    ...named(records.FIXED_WORD, upperCase),
    ...named(records.TIMED_WORD, upperCase),
    ...named(records.CPU_SUM, (sum) => `${upperCase(sum)}_SUM`),
    ...named(records.RESERVE, (map) => `RESERVE_${upperCase(map)}`),
    ...named(records.FLUSH, (flag) => `FLUSH_${upperCase(flag)}`),
  };
  const expressions = Object.keys(ours);
  const values = compile(expressions.map((expression) => ['int', expression]));
  expect(ours).toEqual(Object.fromEntries(expressions.map((key, at) => [key, values[at].readInt32LE()])));
});

test('settings are encoded as C would', () => {
  const numbers = {
    untimedCounters: 11,
    timedCounters: 12,
    cgroupVersion: 2,
    taskEntries: 13,
    expectedEntries: 15,
    headroom: 16,
    procfsDistance: 14,
  };
  const cases = [
    ['cgroup', 'BY_CGROUP', 'processes', 'NEIGHBOUR_PROCESSES', 'inCpuacctTree', 'none', 'NO_HISTOGRAMS'],
    ['process', 'BY_PROCESS', 'none', 'NO_NEIGHBOURS', 'instructionsFirst', 'cpus', 'CPU_HISTOGRAMS'],
    ['thread', 'BY_THREAD', 'cgroups', 'NEIGHBOUR_CGROUPS', 'readsTimes', 'owners', 'OWNER_HISTOGRAMS'],
  ];
  const inC = compile(
    cases.map(([, detail, , neighbours, flag, , histograms]) => {
      const all = { ...numbers, detail, neighbours, histograms, [flag]: 1, readShare: '1 << SHARE_BITS - 2' };
      return [
        'struct settings',
        `{${Object.entries(all).map(([key, value]) => `.${snakeCase(key)} = ${value}`)}}`,
      ];
    }),
  );
  const ours = cases.map(([detail, , neighbours, , flag, histograms]) =>
    Buffer.from(
      records.encodeSettings({ ...numbers, detail, neighbours, histograms, [flag]: true, readShare: 1 / 4 }),
    ),
  );
  expect(ours).toEqual(inC);
});

test('what C writes is decoded', () => {
  const name = 'n'.repeat(255);
  const [period, taken, throttled, ns, ...events] = compile([
    ['struct period', '{.spilled_slices = 1, .lost_cgroup_events = 2, .lost_waits = 3}'],
    ['struct wait', '{.cgroup = 1, .holder_cgroup = 2, .pid = 3, .holder_pid = 4, .cause = CPU_WAS_TAKEN}'],
    ['struct wait', '{.cause = THROTTLED}'],
    ['__u64', '1ULL << 40'],
    ...['MADE', 'REMOVED', 'RENAMED'].map((change) => [
      'struct cgroup_event',
      `{.id = 1, .parent = 2, .change = CGROUP_${change}, .name = "${name}"}`,
    ]),
  ]);
  expect(records.decodePeriod(period)).toEqual({ spilledSlices: 1, lostCgroupEvents: 2, lostWaits: 3 });
  expect(records.decodeWaits(Buffer.concat([taken, throttled]), Buffer.concat([ns, ns]))).toMatchObject([
    { cgroup: 1, holderCgroup: 2, pid: 3, holderPid: 4, wasThrottled: false, ns: 2 ** 40 },
    { wasThrottled: true },
  ]);
  expect(events.map(records.decodeCgroupEvent)).toEqual(
    ['made', 'removed', 'renamed'].map((change) => ({ id: 1, parent: 2, change, name })),
  );
});

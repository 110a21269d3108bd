import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { configFrom, loadConfig, samplerSettings } from '../../src/config/config.js';
import { UsageError } from '../../src/support/errors.js';
import { parseYaml } from '../../src/support/yaml-document.js';
import { temporaryTree } from '../support/tree.js';

function flagsOf(flags: Record<string, string | string[]>) {
  return new Map(
    Object.entries(flags).map(([key, values]) => [
      key,
      [values].flat().map((value) => ({ value, where: `--${key}`, directory: '.' })),
    ]),
  );
}

const fromFlags = (flags) => configFrom(flagsOf(flags));
const fromYaml = (text: string, flags = {}) => configFrom(flagsOf(flags), parseYaml(text, 'c.yaml'));

function refusal(action: () => unknown) {
  try {
    action();
  } catch (error) {
    if (error instanceof UsageError) return error.message;
    throw error;
  }
  return 'accepted';
}

test('the defaults', () => {
  const config = fromFlags({});
  expect(config).toMatchObject({
    'web.listen-address': [{ host: '127.0.0.1', port: 9742 }],
    interval: 10_000,
  });
  expect(samplerSettings(config)).toMatchObject({
    paths: { procfs: '/proc', sysfs: '/sys' },
    engine: 'auto',
    bpfMapSize: 16_384,
    scopes: ['host', 'socket', 'core', 'process', 'group', 'cgroup', 'pod', 'container'],
    retentionMs: 120_000,
    pmuReserve: 1,
    overheadMax: 0.01,
    neighboursMax: 5,
    scrapeIntervalMs: 0,
    budgets: {
      host: undefined,
      process: 200,
      thread: 200,
      group: 100,
      cgroup: 1000,
      pod: 500,
      container: 1000,
    },
  });
});

test.each([
  [
    'flags',
    () =>
      fromFlags({
        'process.match': '^a',
        'process.max': '5',
        'cpu.list': '0-1,4',
        scope: ['cpu, host', 'cpu'],
      }),
  ],
  ['nested keys', () => fromYaml('process: {match: ^a, max: 5}\ncpu:\n  list: 0-1,4\nscope: [cpu, host]')],
  ['dotted keys', () => fromYaml('process.match: ^a\nprocess.max: "5"\ncpu.list: 0-1,4\nscope: cpu,host')],
])('%s reach the sampler', (_, load) => {
  expect(samplerSettings(load())).toMatchObject({
    scopes: ['cpu', 'host'],
    cpuList: [0, 1, 4],
    processMatch: /^a/,
    budgets: { process: 5, thread: 5 },
  });
});

test('a flag replaces the key, lists included, and leaves the other keys', () => {
  const config = fromYaml('interval: 1m\nretention: 0\nevent: [a, b]', { interval: '5s', event: 'c' });
  expect(config).toMatchObject({ interval: 5000, retention: 0, event: [{ value: 'c', where: '--event' }] });
});

test('a mistake in the file is reported even when a flag hides it', () => {
  expect(refusal(() => fromYaml('interval: soon', { interval: '5s' }))).toContain('c.yaml:1: interval');
});

test.each(['', '# nothing\n', 'process:\nevent:\nscope: []\nscreens:\n  inline:\n'])(
  'empty files and keys leave the defaults: %j',
  (text) => expect(fromYaml(text)).toEqual(fromFlags({})),
);

test('relative paths start from the config file in it, and from the working directory in flags', async () => {
  const root = temporaryTree({ 'etc/c.yaml': 'screens:\n  file: [a.xml, ../b.xml, /c.xml]' });
  const flags = { 'config.file': join(root, 'etc/c.yaml') };
  const files = async (more = {}) =>
    (await loadConfig(flagsOf({ ...flags, ...more })))['screens.file'].map(({ value }) => value);
  expect(await files()).toEqual([join(root, 'etc/a.xml'), join(root, 'b.xml'), '/c.xml']);
  expect(await files({ 'screens.file': 'd.xml' })).toEqual(['d.xml']);
});

test('a root that is not there is refused', () => {
  const sysfs = join(temporaryTree(), 'sys');
  expect(refusal(() => samplerSettings(fromFlags({ 'path.sysfs': sysfs })))).toContain('does not exist');
});

test('a word may have any case', () => {
  expect(fromYaml('log.level: WARN')['log.level']).toBe('warn');
});

test('(?i) makes a pattern ignore case', () => {
  expect(fromFlags({ 'cgroup.match': '(?i)^/a' })['cgroup.match']).toEqual(/^\/a/i);
});

describe('durations', () => {
  test.each([
    ['0', 0],
    ['250ms', 250],
    ['1m', 60_000],
    ['1m5ms', 60_005],
    ['1h30m15s', 5_415_000],
    ['1d', 86_400_000],
  ])('%s', (retention, ms) => expect(fromFlags({ retention }).retention).toBe(ms));

  test.each(['', '1.5s', '0,5s', '-1s', '1s1m', '1 s', '1S', '1d1ms', '1w', `${'9'.repeat(400)}s`])(
    '"%s" is refused',
    (retention) => expect(refusal(() => fromFlags({ retention }))).toMatch(/^--retention: "/),
  );
});

test.each([
  ['\nintervall: 5s', 'c.yaml:2: unknown key "intervall"; did you mean "interval"?'],
  [
    'web:\n  listen_address: ":1"',
    'c.yaml:2: unknown key "web.listen_address"; did you mean "web.listen-address"?',
  ],
  ['proces:\n  max: 5', 'c.yaml:1: unknown key "proces.max"; did you mean "process.max"?'],
  ['log:\nlevel: warn', 'c.yaml:2: unknown key "level"; did you mean "log.level"?'],
  ['process:\n  retention: 1m', 'c.yaml:2: unknown key "process.retention"; did you mean "retention"?'],
  ['__proto__: 1', 'c.yaml:1: unknown key "__proto__"; the keys are the flags'],
  ['config:\n  file: x', 'c.yaml:1: config.file cannot be set in a file'],
  ['log: debug', 'c.yaml:1: log holds keys, not "debug"; set log.level or log.format'],
  ['screens:\n  - name: a', /^c.yaml:1: screens holds keys, .*; set screens.file or screens.inline/],
  ['log.level: warn\nlog:\n  level: info', 'c.yaml:3: log.level is set twice'],
  ['- a', 'c.yaml:1: expected keys and values'],
  ['interval:10s', 'c.yaml:1: expected keys and values, not "interval:10s"; write them like "interval: 10s"'],
  ['log:\n  level:\u00a0warn', /^c.yaml:1: log holds keys, .*no-break/],
  ['log:\n\u00a0\u00a0level: warn', /^c.yaml:2: unknown key .*no-break/],
  ['interval: 10', 'c.yaml:1: interval: "10" is not a duration; add a unit, as in 10s'],
  ['interval: 1ms', 'c.yaml:1: interval: "1ms" is out of range; choose from 100ms to 1h'],
  ['engine: ebpf', 'c.yaml:1: engine: "ebpf" is not one of auto, bpf, perf; did you mean "bpf"?'],
  ['scope:\n  - host\n  - sockets', /^c.yaml:3: scope: "sockets" .*did you mean "socket"/],
  ['event:\n  - cycles\n  -\n', 'c.yaml:3: event: the item is empty'],
  ['event: {cycles,instructions}', /^c.yaml:1: event: expected a value or a list of values.*quote text/],
  ['process:\n  match: [abc]', /^c.yaml:2: process.match: expected one value.*quote text/],
  ['process:\n  match: a(', 'c.yaml:2: process.match: "a(" is not a regular expression: unterminated group'],
  ['cgroup.match: "*.service"', 'nothing to repeat; write .* for any text'],
  ['cgroup.match: "[:digit:]"', 'write [[:digit:]]'],
  ['process.max: 0', 'c.yaml:1: process.max: "0" is not a whole number from 1 to 1000000'],
  ['cgroup.max: 1.5', '"1.5" is not a whole number'],
  ['cpu.list: 3-1', /^c.yaml:1: cpu.list: .*3-1/],
  ['cpu.list: ""', 'c.yaml:1: cpu.list: "" is not a list of CPUs'],
  ['screens.file: ""', 'c.yaml:1: screens.file: the value is empty'],
  ['engine: "\\e[2J"', 'engine: "\\x1b[2J"'],
])('%j is refused with its place and a remedy', (text, message) => {
  expect(refusal(() => fromYaml(text))).toMatch(message);
});

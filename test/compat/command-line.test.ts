import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runCli } from '../support/exporter.js';
import { run } from '../support/machine.js';
import { machinePaths, twoSockets } from '../support/machines.js';
import { PACKAGE_ROOT } from '../support/product.js';
import { temporaryTree } from '../support/tree.js';
import {
  expectReleased,
  fixture,
  keysOf,
  linesOf,
  releasedFiles,
  shapeOf,
  skipUnlessCounting,
  succeed,
} from './released.js';

/** Each spelling of each flag, whether it takes a value, whether it repeats, and a default that is one word. */
function flagsIn(help: string) {
  return help.split(/\n(?= {2}-)/).flatMap((entry) => {
    const [, spellings, value] = /^ {2}(-[^ ,[]+(?:, -[^ ,[]+)*)( <?[A-Z]|\[=| \[[A-Z])?/.exec(entry) ?? [];
    const text = entry.replace(/\s+/g, ' ');
    const fallback = /default: ([\w.:/]+)\)/.exec(text)?.[1];
    const takes = value === undefined ? 'no value' : value.includes('[') ? 'an optional value' : 'a value';
    return (spellings?.split(', ') ?? []).flatMap((flag) => [
      `${flag} takes ${takes}`,
      /\(repeats;| Repeats\b/.test(text) ? `${flag} repeats` : '',
      fallback && !['none', 'off', 'all', 'detected'].includes(fallback)
        ? `${flag} defaults to ${fallback}`
        : '',
    ]);
  });
}

const COMMANDS = ['serve', 'why', 'top', 'stat', 'list', 'download-events', 'doctor', 'check-config'];

test('the commands', async () => {
  const [, section] = (await succeed(['--help'])).stdout.split(/^Commands.*/m);
  const commands = linesOf(section).map((line) => line.trim().split(' ')[0]);
  expectReleased('commands', commands);
});

test.for(COMMANDS)('the flags of %s', async (command) => {
  expectReleased(`flags-${command}`, flagsIn((await succeed([command, '--help'])).stdout));
});

test('--version, and the status 2 of a mistake', async () => {
  expect((await succeed(['--version'])).stdout).toMatch(/^hwc-exporter \d+\.\d+\.\d+\S*\n$/);
  expect((await runCli(['--no-such-flag'])).status).toBe(2);
});

test.for([
  ['tiptop', ['--help']],
  ['ptiptop', ['1', '--help']],
] as const)('a link named %s is top', async ([name, args]) => {
  const link = join(temporaryTree(), name);
  symlinkSync(join(PACKAGE_ROOT, 'bin/hwc-exporter.js'), link);
  expect((await run([process.execPath, link, ...args])).stdout).toContain('Usage: hwc-exporter top');
});

test('every config key and choice is accepted, and so are the other files that users keep', async () => {
  const choices = [
    ...['engine: auto', 'engine: bpf', 'log.format: logfmt', 'otlp.protocol: http/protobuf'],
    ...['log.level: debug', 'log.level: info', 'log.level: error', 'web.listen-address: ":9742"'],
    ...['otlp.temporality: cumulative', 'otlp.compression: none', 'retention: 1d', 'interval: 1h'],
    ...['otlp.protocol: grpc', 'otlp.attribute-names: opentelemetry', 'otlp.pod-attributes: point'],
    ...['events.guests: include', 'overhead.max: 0.05', 'web.systemd-socket: true'],
    ...['web.listen-address: ["127.0.0.1:9742", "[::1]:9742"]', "process.match: '(?P<name>\\pL+)\\z'"],
  ];
  const folder = temporaryTree(Object.fromEntries(choices.map((choice, at) => [`${at}.yaml`, choice])));
  const files = [
    ...['every-key.yaml', 'screens.yaml', 'web.yaml', 'process-exporter.yaml'].map(fixture),
    ...releasedFiles(/^from-chart.*\.yaml$|\.tiptoprc$/).map(({ path }) => path),
    ...choices.map((_, at) => join(folder, `${at}.yaml`)),
  ];
  const { stdout } = await succeed(['check-config', ...files]);
  expect(linesOf(stdout).map((line) => line.replace(/ \(.*/, ''))).toEqual(
    files.map((file) => `${file}: ok`),
  );
});

test('each flag of serve is a key of the config file', async () => {
  const { stdout } = await succeed(['serve', '--help']);
  const keys = Array.from(stdout.matchAll(/^ {2}--(?!version|config\.file)(\S+)/gm), ([, key]) => key);
  // An empty key must still be a known one.
  const folder = temporaryTree({ 'keys.yaml': keys.map((key) => `${key}:\n`).join('') });
  await succeed(['check-config', join(folder, 'keys.yaml')]);
  expectReleased('config-keys', keys);
});

test("doctor's JSON keys and its headings", async (context) => {
  await skipUnlessCounting(context);
  // No host can count this event, so the report has a reason and a gap.
  const args = ['doctor', '--engine', 'perf', '--process.match', '^$', '--event', 'context-switches:u'];
  const { sysfs } = machinePaths(twoSockets());
  const [json, text, withPmu] = await Promise.all([
    succeed([...args, '--json']),
    succeed(args),
    succeed([...args, '--json', '--scope', 'process', '--path.sysfs', sysfs]),
  ]);
  const report = JSON.parse(json.stdout);
  // The system tests have what needs a PMU or cgroups.
  const varies = /^(pmu\.(loop|\w+\[)|cgroups|engine\.skipped\[|cpu\.midr|permissions\.nmiWatchdog)/;
  expectReleased('doctor', [
    ...keysOf(report)
      .filter((key) => !varies.test(key))
      // It is null without a PMU.
      .map((key) => key.replace(/^(cacheLevel) .*/, '$1')),
    // Some of these are null where the PMU of the fixture is not real, so their types are left out.
    ...keysOf(JSON.parse(withPmu.stdout).pmu, 'pmu').map((key) => key.replace(/(loop).*| .*/, '$1')),
    ...linesOf(text.stdout)
      .flatMap(
        (line) =>
          /^(\w+$| {2}(kernel|CPU|PMU|rights|cgroups|engine|targets|descriptors)(?= {2})| {4}\w+:)/.exec(
            line,
          )?.[0] ?? [],
      )
      .map((heading) => `text: ${shapeOf(heading)}`),
  ]);
});

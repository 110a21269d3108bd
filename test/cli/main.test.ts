import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import manifest from '../../package.json' with { type: 'json' };
import { runCli } from '../support/exporter.js';
import { host, run } from '../support/machine.js';
import { temporaryTree } from '../support/tree.js';

test.each([
  [['--help'], /^Usage: hwc-exporter \[serve\].*--web.listen-address.*check-config/s],
  [['--bogus', '--config.file', 'missing.yaml', '--interval', '-h'], /^Usage: hwc-exporter \[serve\]/],
  [['help', 'list'], /^Usage: hwc-exporter list/],
  [['check-config', '--help'], /^Usage: hwc-exporter check-config/],
  [['--version'], `hwc-exporter ${manifest.version}\n`],
])('%j prints and succeeds', async (args, output) => {
  const { status, stdout, stderr } = await runCli(args);
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  expect(stdout).toMatch(output);
});

test.each([
  [['lsit'], 'unknown command "lsit"; did you mean "list"?'],
  [['--proces.max=3'], 'unknown flag "--proces.max"; did you mean "--process.max"?'],
  [['--interval'], "option '--interval <DURATION>' argument missing"],
  [['--interval', '5'], '--interval: "5" is not a duration'],
  [['--log.level', 'warn', 'list'], 'unexpected argument "list"; a command comes first'],
  [['--event', 'cylces'], /--event: .*"cylces".*did you mean "cycles"/],
  [['--screen', 'overveiw'], '--screen: unknown screen "overveiw"; did you mean "overview"?'],
  [['--config.file', 'missing.yaml'], 'cannot read missing.yaml: no such file'],
  [['check-config'], 'name one or more files'],
])('%j exits 2 with one line', async (args, message) => {
  const { status, stdout, stderr } = await runCli(args);
  expect({ status, stdout }).toEqual({ status: 2, stdout: '' });
  expect(stderr).toMatch(/^hwc-exporter: .*\n$/);
  expect(stderr).toMatch(message);
});

test('a closed pipe ends it quietly', async () => {
  const [node, ...cli] = host.cli();
  const child = spawn(node, [...cli, 'list']);
  child.stdout.destroy();
  const [[status], stderr] = await Promise.all([once(child, 'exit'), child.stderr.toArray()]);
  expect({ status, stderr }).toEqual({ status: 0, stderr: [] });
});

test('the YAML libraries are loaded only when there is a file to read', async () => {
  const root = temporaryTree({
    'report.cjs': `process.on('exit', () => {
      for (const file of Object.keys(require.cache)) require('node:fs').writeSync(2, 'loads ' + file + '\\n');
    });`,
    'config.yaml': 'interval: 5s',
  });
  const [node, ...cli] = host.cli();
  // The bad event ends `serve` once it has imported all that it needs.
  const loads = async (...args: string[]) => {
    const command = [node, '--require', join(root, 'report.cjs'), ...cli, '--event', 'cylces', ...args];
    const { stderr } = await run(command);
    expect(stderr).toContain('cylces');
    return [...new Set(stderr.match(/(?<=^loads .*\/node_modules\/)(yaml|zod)(?=\/)/gm))];
  };
  expect(await loads()).toEqual([]);
  expect(await loads('--config.file', join(root, 'config.yaml'))).toEqual(['yaml']);
});

import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { LOG_FORMATS, LOG_LEVELS } from '../../src/support/log.js';
import { run } from '../support/machine.js';
import { PACKAGE_ROOT } from '../support/product.js';
import { temporaryTree } from '../support/tree.js';

const COMPLETIONS = join(PACKAGE_ROOT, 'deploy/completions');

const SHELLS = {
  bash: { start: 'bash --norc', setUp: `source ${COMPLETIONS}/hwc-exporter.bash`, file: 'hwc-exporter.bash' },
  zsh: {
    start: 'zsh -f',
    setUp: `bindkey -e; fpath+=${COMPLETIONS}; autoload compinit; compinit -uD`,
    file: '_hwc-exporter',
  },
};

/** What is typed, and what the line holds after one Tab. */
const LINES = {
  doc: 'doctor',
  '--web.li': '--web.listen-address',
  '--engine p': '--engine perf',
  'serve --log.format=j': 'serve --log.format=json',
  '--scope host,cont': '--scope host,container',
  '--config.file my': '--config.file my.yaml',
  '--interval my': '--interval my',
  'doctor --js': 'doctor --json',
  'stat --per-ca': 'stat --per-cache',
  'stat -a -o my': 'stat -a -o my.yaml',
  'top --list': 'top --list-screens',
  'top --so': 'top --sort',
  'top -d my': 'top -d my',
  'why --dur': 'why --duration',
  'list scr': 'list screens',
  'check-config my': 'check-config my.yaml',
};

test.for(Object.entries(SHELLS))('%s completes commands, flags and values', async ([, { start, setUp }]) => {
  const folder = temporaryTree({ 'my.yaml': '' });
  symlinkSync(join(PACKAGE_ROOT, 'bin/hwc-exporter.js'), join(folder, 'hwc-exporter'));
  // After the Tab, Ctrl-A goes to the start of the line, to print it in place of running it.
  const typed = Object.keys(LINES).map((line) => `hwc-exporter ${line}\t\x01echo >> lines \n`);
  const { stdout } = await run(['sh', '-c', `script -qc '${start}' /dev/null > /dev/null; cat lines`], {
    input: `${setUp}\n${typed.join('')}exit\n`,
    cwd: folder,
    env: { PATH: `${folder}:${process.env.PATH}`, HOME: folder, TERM: 'xterm' },
  });
  // Zsh offers the = of a flag and the comma of a list as well.
  expect(stdout.replace(/[=,]$/gm, '').trimEnd().split('\n')).toEqual(
    Object.values(LINES).map((line) => `hwc-exporter ${line}`),
  );
});

test.for(Object.entries(SHELLS))('%s knows the values that --help cannot give it', ([, { file }]) => {
  const script = readFileSync(join(COMPLETIONS, file), 'utf8');
  for (const words of [LOG_LEVELS, LOG_FORMATS]) expect(script).toContain(words.join(' '));
});

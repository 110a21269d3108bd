// Makes docs/top.svg: runs top in tmux over a few real programs that compete for a CPU. It needs root and a build.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { terminalSvg } from './terminal-svg.js';

const ROOT = fileURLToPath(new URL('..', import.meta.url));
const [COLUMNS, LINES] = [144, 36];
/** top shows this user's tasks alone, which keeps the rest of the machine out of the picture. */
const USER = 'daemon';
const SECONDS = 66;

const pulse = (/** @type {string} */ work) =>
  `import time, math, mmap
while True:
    end = time.time() + 0.05 * (1.05 + math.sin(time.time() / 4))
    while time.time() < end: ${work}
    time.sleep(0.06)`;

/** Each with the CPU that it is pinned to. */
const PROGRAMS = [
  ['0', 'gzip', '-c', '/dev/zero'],
  ['0', 'sh', '-c', 'sleep 20; timeout 14 md5sum /dev/zero; sleep 16; exec sha256sum /dev/zero'],
  ['0', 'nice', '-n', '5', 'cksum', '/dev/zero'],
  ['1', 'python3', '-c', pulse("mmap.mmap(-1, 1 << 20).write(b'x' * (1 << 20))")],
  ['1', 'perl', '-e', 'while (1) { $x++ for 1 .. 3e4; select undef, undef, undef, 0.02 }'],
  ['1', 'sh', '-c', 'while :; do head -c 50k /dev/urandom; sleep 0.3; done | xz'],
  ['1', 'vmstat', '1'],
];

const folder = mkdtempSync(join(tmpdir(), 'top-picture-'));
/** @param {string[]} args */
const tmux = (...args) =>
  execFileSync('tmux', ['-u', '-f', '/dev/null', '-S', join(folder, 'socket'), ...args], {
    encoding: 'utf8',
  });

const top = ['sh', join(ROOT, 'bin/hwc-exporter.js'), 'top', '-S', 'scheduling', '-K', '-d', '1', '-u', USER];
const terminal = [
  'env',
  '-u',
  'NO_COLOR',
  '-u',
  'TIPTOP',
  `HOME=${folder}`,
  'TERM=tmux-256color',
  'LC_ALL=C.UTF-8',
];
tmux('new-session', '-d', '-x', `${COLUMNS}`, '-y', `${LINES}`, '-c', folder, ...terminal, ...top);
try {
  // The programs end with the windows that they run in.
  for (const [cpu = '0', ...program] of PROGRAMS) {
    const confined = ['setpriv', `--reuid=${USER}`, 'taskset', '-c', cpu, ...program];
    tmux('new-window', '-d', '-c', '/', 'sh', '-c', 'exec "$@" > /dev/null', 'sh', ...confined);
  }
  await sleep(SECONDS * 1000);
  tmux('send-keys', '/', 'gzip', 'Enter', 'Escape');
  await sleep(1500);
  const capture = tmux('capture-pane', '-p', '-e', '-N');
  writeFileSync(
    join(ROOT, 'docs/top.svg'),
    terminalSvg(capture, { columns: COLUMNS, title: 'hwc-exporter top' }),
  );
} finally {
  tmux('kill-server');
  rmSync(folder, { recursive: true });
}

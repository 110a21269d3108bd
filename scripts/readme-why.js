// Puts a real answer of `why` into the README. Run it as root on a quiet machine, after `npm run build`.
import { execFileSync, spawn } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';

const PART = /(?<=<!-- generated: why -->\n).*?(?=<!-- end: why -->)/s;

/** @param {string[]} command */
function onLastCpu(command) {
  return spawn('taskset', ['-c', `${availableParallelism() - 1}`, ...command], { stdio: 'ignore' });
}

const readme = readFileSync('README.md', 'utf8');
if (!PART.test(readme)) throw new Error('README.md has no "generated: why" part');

const slow = onLastCpu(['sha256sum', '/dev/zero']);
const neighbour = onLastCpu(['nice', '-n', '-3', 'md5sum', '/dev/zero']);
try {
  const flags = ['why', '--pid', `${slow.pid}`];
  const answer = execFileSync('bin/hwc-exporter.js', flags, { encoding: 'utf8' });
  if (!answer.includes('mostly behind md5sum')) throw new Error(`the run was disturbed:\n${answer}`);
  const block = `\`\`\`console\n$ hwc-exporter ${flags.join(' ')}\n${answer}\`\`\`\n`;
  writeFileSync(
    'README.md',
    readme.replace(PART, () => block),
  );
} finally {
  slow.kill();
  neighbour.kill();
}

// Installs and builds whatever is out of date. Plain JavaScript, because it runs before the compiler is there.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { hasLibbpf, NO_LIBBPF } from './libbpf.js';
import { buildAddons } from './node-gyp.js';

/**
 * @typedef {object} Step
 * @property {string} title
 * @property {string[]} inputs Files and folders whose content decides whether the step must run.
 * @property {string} [tools] What else decides it.
 * @property {string} output The folder that the step fills; it also holds the step's stamp.
 * @property {() => void} run
 */

const bpf = hasLibbpf();

/** @type {Step[]} */
const steps = [
  {
    title: 'installing dependencies',
    inputs: ['package-lock.json'],
    output: 'node_modules',
    // During "npm install --global", the environment tells every npm below it to be global too.
    run: () =>
      run('npm', [
        'ci',
        '--no-global',
        '--location=project',
        '--include=dev',
        '--ignore-scripts',
        '--no-audit',
        '--no-fund',
      ]),
  },
  {
    title: 'building the addon',
    inputs: ['package-lock.json', 'binding.gyp', 'native'],
    tools: bpf ? '+libbpf' : '',
    output: 'build',
    run: () => {
      if (!buildAddons()) fail('the addons did not build');
    },
  },
  {
    title: 'compiling TypeScript',
    inputs: ['package-lock.json', 'tsconfig.json', 'scripts/bundle.js', 'src'],
    output: 'dist',
    run: () => {
      rmSync('dist', { recursive: true, force: true });
      run('node_modules/.bin/tsc', []);
      run(process.execPath, ['scripts/bundle.js']);
    },
  },
];

/**
 * @param {string} command
 * @param {string[]} args
 */
function run(command, args) {
  // Standard output belongs to the command that follows the build.
  const { status, error } = spawnSync(command, args, { stdio: ['ignore', 2, 2] });
  if (status !== 0) fail(`${command} failed${error ? `: ${error.message}` : ''}`);
}

/** @param {string} cause */
function fail(cause) {
  console.error(`build: ${cause}`);
  process.exit(1);
}

/**
 * @param {string} path
 * @returns {string[]}
 */
function filesUnder(path) {
  if (!statSync(path).isDirectory()) return [path];
  return readdirSync(path)
    .sort()
    .flatMap((name) => filesUnder(join(path, name)));
}

/**
 * @param {string[]} inputs
 * @returns {string}
 */
function fingerprint(inputs) {
  const hash = createHash('sha256').update(process.arch);
  for (const file of inputs.flatMap(filesUnder)) hash.update(file).update(readFileSync(file));
  return hash.digest('hex');
}

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
// Arguments pick steps by their output, so that an image can give each a layer of its own.
const picked = process.argv.slice(2);
for (const step of steps.filter(({ output }) => picked.length === 0 || picked.includes(output))) {
  const stamp = join(step.output, '.stamp');
  const wanted = fingerprint(step.inputs) + (step.tools ?? '');
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === wanted) continue;
  console.error(`build: ${step.title}`);
  step.run();
  writeFileSync(stamp, wanted);
}
if (!bpf) console.error(`build: ${NO_LIBBPF}`);

import {
  chmodSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startExporter } from '../support/exporter.js';
import { host, run, shell } from '../support/machine.js';
import { PACKAGE_ROOT } from '../support/product.js';
import { temporaryTree } from '../support/tree.js';
import { startWorkload } from '../support/workload.js';
import { testInstalledLibrary, USERS_PACKAGES } from './behaviour/library.js';
import { BPF_TOOLCHAIN, withoutFiles } from './ship/hidden-files.js';
import { setUpTool } from './ship/tools.js';

const PAGES = 20_000;
const PREBUILDS = `prebuilds/linux-${process.arch}`;

const packed = mkdtempSync(join(tmpdir(), 'hwc-pack-'));
let tarball: string;
let offline: Record<string, string>;

beforeAll(async () => {
  // Without optimisation the addons compile in half the time.
  offline = { npm_config_cache: await setUpTool('npm-cache'), npm_config_offline: 'true', CXXFLAGS: '-O0' };
  tarball = join(
    packed,
    await shell(host, 'cd "$1"; npm pack --silent --pack-destination "$2"', PACKAGE_ROOT, packed),
  );
});
afterAll(() => rmSync(packed, { recursive: true }));

/** A PATH with nothing but what npm itself needs. */
async function withoutCompiler() {
  const folder = temporaryTree();
  for (const tool of ['node', 'npm', 'sh']) {
    symlinkSync(await shell(host, 'command -v "$1"', tool), join(folder, tool));
  }
  return { PATH: folder };
}

/** It always runs where clang and libbpf's headers are absent. */
async function npm(cwd: string, args: string[], env = {}) {
  const command = ['env', ...Object.entries({ ...offline, ...env }).map((pair) => pair.join('=')), 'npm'];
  return run([...(await withoutFiles(BPF_TOOLCHAIN)), ...command, ...args, '--no-audit', '--no-fund'], {
    cwd,
  });
}

/** Gives the files that the exporter has mapped. */
async function expectRealCounts(command: string, engine: string) {
  const workload = await startWorkload();
  const { pid } = workload;
  await workload.rename(`hwc-${pid}`);
  const flags = ['--engine', engine, '--scope', 'process', '--process.match', `^hwc-${pid}$`];
  const exporter = await startExporter(flags, { machine: { ...host, cli: () => [command] } });
  const faults = (metrics) => metrics.value('hwc_process_page_faults_total', { pid });
  const before = faults(await exporter.scrapeUntil((metrics) => faults(metrics) !== undefined));
  await workload.touch(PAGES);
  const counted = faults(await exporter.scrape()) - before;
  expect(counted).toBeGreaterThanOrEqual(PAGES);
  expect(counted).toBeLessThan(PAGES + 100);
  return readFileSync(`/proc/${exporter.pid}/maps`, 'utf8');
}

test('clang and the headers of libbpf are really absent where npm runs', async () => {
  const script = `command -v clang || echo no clang
    echo '#include <bpf/libbpf.h>' | g++ -fsyntax-only -x c++ - || echo no headers
    echo 'int main() {}' | g++ -x c++ - -lbpf -o /dev/null || echo no link`;
  const { stdout } = await run([...(await withoutFiles(BPF_TOOLCHAIN)), 'sh', '-c', script]);
  expect(stdout).toBe('no clang\nno headers\nno link\n');
});

test('without libbpf, the build says so in one line', async () => {
  const build = ['node', 'scripts/build.js', 'dist'];
  expect(await run(build, { cwd: PACKAGE_ROOT })).toMatchObject({ status: 0, stderr: '' });
  expect(
    await run([...(await withoutFiles('lib/*/libbpf.*')), ...build], { cwd: PACKAGE_ROOT }),
  ).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/^build: no bpf engine, .*libbpf1.*\n$/),
  });
});

test('the tarball installs with no compiler, and both engines count with no libbpf of the system', async () => {
  const prefix = temporaryTree();
  const installed = await npm(
    prefix,
    ['install', '--global', '--prefix', prefix, tarball],
    await withoutCompiler(),
  );
  expect(installed.status, installed.stderr).toBe(0);

  await expectRealCounts(join(prefix, 'bin/hwc-exporter'), 'perf');
  const maps = await expectRealCounts(join(prefix, 'bin/hwc-exporter'), 'bpf');
  const folders = new Set(maps.match(/\/\S+(?=\/lib(bpf|elf)\b)/g));
  expect([...folders]).toEqual([join(prefix, 'lib/node_modules/hwc-exporter', PREBUILDS)]);

  const page = join(prefix, 'share/man/man1/hwc-exporter.1');
  expect(await run(['groff', '-man', '-ww', '-Tascii', '-P-cbou', page])).toMatchObject({
    stdout: expect.stringMatching(/^ +--web\.listen-address <ADDRESS>$/m),
    stderr: '',
  });
});

describe('in a project', () => {
  const project = mkdtempSync(join(tmpdir(), 'hwc-project-'));
  beforeAll(async () => {
    chmodSync(project, 0o755);
    writeFileSync(join(project, 'package.json'), '{}');
    const installed = await run(
      ['npm', 'install', '--ignore-scripts', '--no-audit', tarball, ...USERS_PACKAGES],
      { cwd: project, env: offline },
    );
    expect(installed.status, installed.stderr).toBe(0);
  });
  afterAll(() => rmSync(project, { recursive: true }));

  testInstalledLibrary(project);

  test('where the prebuilt addons do not load, the package compiles its own, or says what it lacks', async () => {
    const prebuilds = join(project, 'node_modules/hwc-exporter', PREBUILDS);
    renameSync(join(prebuilds, 'account.bpf.o'), join(prebuilds, 'hwc.node'));

    const refused = await npm(project, ['rebuild', 'hwc-exporter'], await withoutCompiler());
    expect(refused.status).not.toBe(0);
    expect(refused.stderr).toContain('install g++, make and python3');

    const built = await npm(project, ['rebuild', 'hwc-exporter']);
    expect(built.status, built.stderr).toBe(0);
    const maps = await expectRealCounts(join(project, 'node_modules/.bin/hwc-exporter'), 'bpf');
    expect(maps).toContain('hwc-exporter/build/Release/hwc_bpf.node');
    expect(maps).not.toContain('prebuilds');
  });
});

test('a git URL installs globally and counts, or names the flag that npm needs for that', async () => {
  const repository = temporaryTree();
  await shell(
    host,
    `git -C "$1" ls-files -z --cached --others --exclude-standard | tar -C "$1" --null --ignore-failed-read -cT - | tar -C "$2" -x
     cd "$2"; git init -q; git add .; git -c user.name=test -c user.email=test@localhost commit -qm 'The work tree'`,
    PACKAGE_ROOT,
    repository,
  );
  const prefix = temporaryTree();
  const install = ['install', '--global', '--prefix', prefix, `git+file://${repository}`];
  const refused = await npm(prefix, install);
  expect(refused).toMatchObject({ status: 1, stderr: expect.stringContaining('npm needs --install-links') });
  expect(readdirSync(prefix, { recursive: true }).filter((path) => path.includes('hwc-exporter'))).toEqual(
    [],
  );

  const installed = await npm(prefix, [...install, '--install-links', '--timing']);
  expect(installed.status, installed.stderr).toBe(0);
  // A dependency that is unpacked sooner races with the second npm; see scripts/check-git-install.js.
  const [firstUnpacked] = installed.stderr.match(/(?<=reifyNode:)\S+/g);
  expect(firstUnpacked).toBe('node_modules/hwc-exporter');

  await expectRealCounts(join(prefix, 'bin/hwc-exporter'), 'bpf');
});

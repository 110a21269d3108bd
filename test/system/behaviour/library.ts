import { once } from 'node:events';
import { copyFileSync, cpSync, existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { host, type Machine, ORDINARY_USER, run, shell, start } from '../../support/machine.js';
import { PACKAGE_ROOT } from '../../support/product.js';
import { parseMetrics } from '../../support/prometheus-text.js';
import { RATES } from '../guest/model-pmu.js';
import { STAGE } from '../guest/stage.js';
import { startCollector } from '../support/collector.js';
import { expectWithin } from '../support/counts.js';
import { promtoolComplaints } from '../support/prometheus.js';

/** The project's own packages, which are older than ours. ship/npm-cache.sh has them too. */
export const USERS_PACKAGES = [
  'prom-client@14.2.0',
  '@opentelemetry/sdk-metrics@2.0.1',
  '@opentelemetry/exporter-metrics-otlp-http@0.202.0',
];

const PAGES = 60_000;
const FAULTS = 'hwc.process.page_faults';
const PATIENCE = { timeout: 60_000, interval: 100 };
/** PR_SET_THP_DISABLE outlasts an exec. With huge pages, 512 pages would take one fault. */
const WITH_SMALL_PAGES = [
  '/usr/bin/python3',
  '-c',
  'import ctypes, os, sys; ctypes.CDLL(None).prctl(41, 1, 0, 0, 0); os.execv(sys.argv[1], sys.argv[1:])',
];

/** `project` has installed the tarball and `USERS_PACKAGES`. */
export function testInstalledLibrary(project: string) {
  const asUser = { cwd: project, uid: ORDINARY_USER };

  test.each(['mts', 'cts'])(
    "an ordinary user's service.%s sees its page faults in its registry, in its provider and at a Collector",
    async (ending) => {
      for (const name of ['prom-client', '@opentelemetry/sdk-metrics'])
        expect(existsSync(join(project, 'node_modules/hwc-exporter/node_modules', name)), name).toBe(true);
      copyFileSync(join(import.meta.dirname, '../library/service.ts'), join(project, `service.${ending}`));
      const typeRoots = [join(PACKAGE_ROOT, 'node_modules/@types')];
      const compilerOptions = {
        strict: true,
        module: 'node16',
        target: 'es2022',
        types: ['node'],
        typeRoots,
      };
      writeFileSync(
        join(project, 'tsconfig.json'),
        JSON.stringify({ compilerOptions, files: [`service.${ending}`] }),
      );
      const compiled = await run([join(PACKAGE_ROOT, 'node_modules/.bin/tsc')], { cwd: project });
      expect(compiled).toMatchObject({ status: 0, stdout: '' });

      const { url, backend } = await startCollector();
      const command = [
        ...WITH_SMALL_PAGES,
        process.execPath,
        `service.${ending.replace('t', 'j')}`,
        url,
        `${PAGES}`,
      ];
      const ran = await run(command, { ...asUser, env: { OTEL_SERVICE_NAME: 'shop' } });
      expect(ran).toMatchObject({ status: 0, stderr: '' });
      const { pid, uid, before, after } = JSON.parse(ran.stdout);
      expect(uid).toBe(ORDINARY_USER);
      const scraped = ({ text }) => parseMetrics(text).value('hwc_process_page_faults_total', { pid });
      expectWithin(3, scraped(after) - scraped(before), PAGES, 'the registry');
      for (const name of [FAULTS, 'hwc.process.minor_faults'])
        expectWithin(3, after.sdk[name] - before.sdk[name], PAGES, name);
      expect(await promtoolComplaints(after.text)).toBe('');

      const [pushed] = backend.points(FAULTS, { 'process.pid': pid });
      expectWithin(3, pushed.value - before.sdk[FAULTS], PAGES, 'the Collector');
      expect(pushed.resource).toMatchObject({
        'service.name': 'shop',
        'service.instance.id': expect.any(String),
      });
    },
  );

  test('the examples of the library run', async () => {
    cpSync(join(project, 'node_modules/hwc-exporter/examples/library'), project, { recursive: true });
    const server = await start([process.execPath, 'prom-client.mjs'], { ...asUser, env: { PORT: '0' } });
    const address = String(await once(server.stdout, 'data')).trim();
    await vi.waitFor(async () => {
      const metrics = parseMetrics((await host.get(address)).body);
      expect(metrics.value('hwc_process_cpu_usage_cores', { pid: server.pid })).toBeGreaterThan(0);
    }, PATIENCE);

    const { url, backend } = await startCollector();
    for (const [args, env] of [
      [['opentelemetry.mjs'], { OTEL_EXPORTER_OTLP_ENDPOINT: url }],
      [['push.mjs', url]],
    ]) {
      expect(await run([process.execPath, ...args], { ...asUser, env })).toMatchObject({
        status: 0,
        stderr: '',
      });
    }
    const times = backend
      .points('hwc.process.cpu_seconds')
      .filter(({ attributes }) => attributes['process.pid']);
    expect(times.map(({ value }) => value > 0)).toEqual([true, true]);
    expect(backend.points('example.hashes')).toMatchObject([{ value: 5 }]);
  });

  test("the package's released paths still resolve", async () => {
    const paths = [
      'package.json',
      'bin/hwc-exporter.js',
      'dist/cli/main.js',
      'examples/config.yaml',
      'deploy/man/hwc-exporter.1',
    ];
    const resolved = await run(
      [
        process.execPath,
        '-p',
        `${JSON.stringify(paths)}.map((path) => require.resolve('hwc-exporter/' + path)).join()`,
      ],
      asUser,
    );
    expect(resolved.stdout.trim().split(',')).toEqual(
      paths.map((path) => join(project, 'node_modules/hwc-exporter', path)),
    );
  });

  test('the library leaves limits, signal handlers and V8 flags as they were, and says if descriptors are too few', async () => {
    // Node raises the soft limit as it starts, so only a later change can lower it.
    const script = `
      const { readFileSync } = require('node:fs');
      require('node:child_process').execFileSync('prlimit', ['--nofile=150:', '--pid', String(process.pid)]);
      const state = () => [
        readFileSync('/proc/self/limits', 'utf8'),
        readFileSync('/proc/self/status', 'utf8').match(/Sig(Blk|Ign|Cgt).*/g),
        process.eventNames(),
        require('node:v8').cachedDataVersionTag(),
      ];
      const before = state();
      const { register } = require('prom-client');
      require('hwc-exporter').collectHwcMetrics({ register });
      register.metrics().then((text) => console.log(JSON.stringify({ text, after: state(), before })));`;
    const { text, before, after } = JSON.parse((await run([process.execPath, '-e', script], asUser)).stdout);
    expect(before[0]).toMatch(/open files +150 /);
    expect(after).toEqual(before);
    const metrics = parseMetrics(text);
    expect(metrics.value('hwc_exporter_skipped_targets', { reason: 'descriptors' })).toBe(1);
    expect(metrics.samples('hwc_process_page_faults_total')).toEqual([]);
  });
}

export function testLibraryOnModel(machine: Machine) {
  const script = `
    const register = new (require('prom-client/lib/registry.js'))();
    require('hwc-exporter/prom-client').collectHwcMetrics({ register });
    (async () => {
      let text = '';
      for (let tries = 0; tries < 300 && !/^hwc_process_ipc.pid|reason="forbidden"/m.test(text); tries++) {
        for (const endMs = Date.now() + 100; Date.now() < endMs; );
        text = await register.metrics();
      }
      process.stdout.write(text);
    })();`;
  const memoryBound = `echo memory-bound memory-bound 0 > /proc/model-pmu/phases; cd ${STAGE}
    exec setpriv --reuid ${ORDINARY_USER} --regid ${ORDINARY_USER} --clear-groups ./node -e "$1"`;

  test("the library gives an ordinary user's process its IPC, or the reason why not", async () => {
    const forbidden = parseMetrics(`${await shell(machine, memoryBound, script)}\n`);
    expect(forbidden.value('hwc_event_available', { event: 'cycles', reason: 'forbidden' })).toBe(0);
    expect(forbidden.all.filter(({ name }) => name.startsWith('hwc_process_'))).toEqual([]);

    const setParanoid = async (level: number) =>
      void (await shell(machine, `echo ${level} > /proc/sys/kernel/perf_event_paranoid`));
    onTestFinished(() => setParanoid(3));
    await setParanoid(2);
    const metrics = parseMetrics(`${await shell(machine, memoryBound, script)}\n`);
    const own = (name: string) => metrics.value(`hwc_process_${name}`, { comm: 'node' });
    const { instructions, cycles } = RATES['memory-bound'];
    expectWithin(2, own('ipc'), instructions / cycles, 'the gauge');
    expectWithin(2, own('instructions_total') / own('cycles_total'), instructions / cycles, 'the counters');
  });
}

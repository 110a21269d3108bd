// The part of test/compat/ that needs root, Helm, perf or tmux.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { onEveryHost, otlpFacts, scrapeFacts } from '../compat/metric-facts.js';
import {
  expectReleased,
  fixture,
  keepFile,
  keysOf,
  linesOf,
  releasedFile,
  releasedFiles,
  shapeOf,
  succeed,
  under,
} from '../compat/released.js';
import { whyFacts } from '../compat/why-facts.js';
import { podCgroup, podObject, startApiServer } from '../support/api-server.js';
import { startExporter } from '../support/exporter.js';
import { host, run, shell } from '../support/machine.js';
import { startReceiver } from '../support/otlp.js';
import { PACKAGE_ROOT } from '../support/product.js';
import { temporaryTree } from '../support/tree.js';
import { startWorkload } from '../support/workload.js';
import { WORKLOAD_NAME } from '../support/workload-binary.js';
import { CHART, render } from './ship/chart.js';
import { createCgroups, TEST_CGROUPS, withCpuController } from './support/cgroups.js';
import { ENGINES } from './support/subject.js';
import { openTerminal } from './support/tmux.js';

const SCOPES = [
  'host,socket,die,cluster,cache,numa,core,cpu,process,thread,group,cgroup,pod,container',
  'user,job,namespace,workload',
].join();
const JOB = 'slurmstepd.scope/job_4711';
/** On the perf engine a user's wait is unknown in a read in which one of its busy processes ends, as root's may. */
const OWN_USER = 54_711;

const asFlags = (values: object) => Object.entries(values).map(([key, value]) => `--${key}=${value}`);

/**
 * Three pods that a stand-in API server names, and a Slurm job. All spin on one CPU, where `web` waits behind
 * `batch`, and `capped` and the job meet their quotas.
 */
async function startPods() {
  const names = ['web', 'batch', 'capped'].map((name) => `${name}-${process.pid}`);
  const metadata = { labels: { team: 'perf' } };
  const api = await startApiServer(names.map((name) => podObject(name, { containers: [name], metadata })));
  const leaves = [...names.map((name) => podCgroup(name, name)), JOB];
  const cgroups = await createCgroups(host, leaves);
  const controllers = [];
  for (const leaf of leaves) controllers.push(await withCpuController(host, cgroups.path(leaf)));
  await controllers[0].outweighTheHost();
  for (const controller of controllers.slice(2)) await controller.limit(5);
  const started = [];
  for (const [at, leaf] of leaves.entries()) {
    const workload = await startWorkload({ uid: OWN_USER });
    await workload.pin(0);
    await cgroups.adopt(leaf, workload.pid);
    await controllers[at].adopt(workload.pid);
    await workload.spin();
    started.push({ name: names[at], pid: workload.pid, cgroup: cgroups.path(leaf) });
  }
  const [web, batch, capped] = started;
  return { web, batch, capped, flags: asFlags(api.flags) };
}

/** Exports the pods until a scrape and a whole export have all their kinds of series. */
async function exportPods(engine: string, flags: string[]) {
  const pods = await startPods();
  const receiver = await startReceiver();
  const exporter = await startExporter([
    ...['--engine', engine, '--interval', '400ms', ...pods.flags, ...flags],
    ...['--process.match', WORKLOAD_NAME, '--cgroup.match', TEST_CGROUPS, '--kubernetes.pod-labels', 'team'],
    ...['--otlp.endpoint', receiver.url, '--otlp.protocol', 'http/json', '--otlp.interval', '200ms'],
  ]);
  const metrics = await exporter.scrapeUntil(
    (scrape) =>
      scrape.has('hwc_container_cpu_usage_cores', { pod: pods.web.name }) &&
      scrape.has('hwc_container_cpu_throttled_seconds_total', { pod: pods.capped.name }) &&
      scrape.has('hwc_job_cpu_throttled_seconds_total', { job_id: '4711' }) &&
      (engine === 'perf' ||
        (scrape.has('hwc_pod_cpu_wait_by_seconds_total', { by_pod: pods.batch.name }) &&
          scrape.has('hwc_cpu_cpu_wait_ratio') &&
          scrape.has('hwc_cgroup_cpu_wait_by_seconds_total'))),
  );
  // The export that is under way may be older than the scrape, and the third shows that the second is whole.
  const exports = () => receiver.batches.filter(({ points }) => points.some(isBuildInfo)).length;
  await expect.poll(exports, { timeout: 20_000 }).toBeGreaterThanOrEqual(exports() + 3);
  return { metrics, batches: receiver.batches };
}

const isBuildInfo = ({ name }) => /build.info/.test(name);

/** Root can count these on every host. */
const forRoot = (facts: string[]) => [
  ...onEveryHost(facts),
  ...facts.filter((fact) => /context_switches|migrations|skipped_targets|wait_ratio/.test(fact)),
];

/** The perf engine has a CPU's wait only on some kernels. */
const isOnEveryKernel = (engine: string) => (fact: string) =>
  engine !== 'perf' || !/^hwc.(host|socket|die|cluster|cache|numa|core|cpu).cpu_wait/.test(fact);

test.for(ENGINES)('the metrics and labels of every scope, from the %s engine', async (engine) => {
  // The pods have more cgroups than this, so some are skipped.
  const { metrics, batches } = await exportPods(engine, ['--scope', SCOPES, '--cgroup.max', '8']);
  expectReleased(`root-prometheus-${engine}`, forRoot(scrapeFacts(metrics)), isOnEveryKernel(engine));
  expectReleased(`root-otlp-${engine}`, forRoot(otlpFacts(batches)), isOnEveryKernel(engine));
});

test.for([
  ['attribute-names', 'prometheus'],
  ['pod-attributes', 'resource'],
])("OTLP's attributes with --otlp.%s %s", async ([flag, choice]) => {
  const { batches } = await exportPods('bpf', ['--scope', SCOPES, `--otlp.${flag}`, choice]);
  const facts = batches
    .flatMap(({ points }) => points)
    .filter(({ name }) => /^hwc\.\w+\.(page_faults|cpu_wait_by)/.test(name))
    .flatMap(({ name, attributes, resource }) => [
      ...under(`${name} attribute`, Object.keys(attributes)),
      ...under(`${name} resource`, Object.keys(resource)).filter((fact) => /: (k8s|container)\./.test(fact)),
    ]);
  expectReleased(`root-otlp-${flag}-${choice}`, facts);
});

test.for(ENGINES)("why's JSON for each kind of target, from the %s engine", async (engine) => {
  const { web, batch, capped, flags } = await startPods();
  const questions = [
    ['cpu_contention', '--pid', `${web.pid}`],
    ['cpu_contention', '--pod', `shop/${web.name}`],
    ['cpu_throttled', '--cgroup', capped.cgroup],
  ];
  const why = ['why', '--json', '--engine', engine, '--duration', '1s', ...flags];
  const facts = [];
  // One at a time: the pods leave only one CPU, and why waits only 3 s for their names.
  for (const [kind, ...target] of questions)
    facts.push(...under(target[0], whyFacts((await succeed([...why, ...target])).stdout, kind, batch.pid)));
  expectReleased(`root-why-${engine}`, facts);
});

test("the file that top's W key writes", async () => {
  const folder = temporaryTree({ '.tiptoprc': readFileSync(releasedFile('ab1ce49', 'threads.tiptoprc')) });
  const { enter, press, waitFor } = await openTerminal(folder);
  await enter(`${host.cli().join(' ')} top --engine perf --by user -S scheduling --sort wait:asc -d 0.3`);
  await waitFor(/\d+ shown/);
  await press('m', 'W');
  await waitFor(/wrote .tiptoprc/);
  const saved = readFileSync(join(folder, '.tiptoprc'), 'utf8');
  keepFile('saved.tiptoprc', saved);
  // These two follow the screen's columns, to which a release may add.
  const facts = linesOf(saved).map((line) => line.trim().replace(/("top_(?:columns|sort\w*)").*/, '$1'));
  expectReleased('root-top-saved', facts, (fact) => !fact.startsWith('<!--'));
});

test("top's rows of other kinds, and a saved state that has them", async () => {
  const once = ['top', '-n', '1', '--format', 'csv', '--engine', 'perf', '--cgroup.match', TEST_CGROUPS];
  const header = async (args: string[]) => linesOf((await succeed([...once, ...args])).stdout)[0].split(',');
  const facts = under('saved', await header(['-W', releasedFile('ab1ce49', 'cgroups.tiptoprc')]));
  expect(facts).not.toContain('saved: pid');
  for (const { release, path } of releasedFiles(/^saved\.tiptoprc$/)) {
    const columns = await header(['-W', path]);
    expect(columns).not.toContain('pid');
    facts.push(...under(`saved by ${release}`, columns));
  }
  const watch = asFlags((await startApiServer()).flags);
  const kinds = ['pod', 'container', 'core', 'socket', 'user', 'job', 'namespace', 'workload'];
  const headers = kinds.map(async (kind) =>
    under(kind, await header(['--by', kind, '-S', 'scheduling', ...watch])),
  );
  facts.push(...(await Promise.all(headers)).flat());
  expectReleased('root-top', facts);
});

test("top's JSON says who a row waited behind", async () => {
  const { web, batch, flags } = await startPods();
  const facts = [];
  for (const [by, row, isRival] of [
    ['process', `${web.pid}`, ({ pid }) => pid === batch.pid],
    ['pod', web.name, ({ name }) => name.endsWith(batch.name)],
  ] as const) {
    const { stdout } = await succeed([
      ...['top', '-n', '2', '-d', '0.5', '--engine', 'bpf', '-S', 'scheduling', '--format', 'json'],
      ...['--behind', '--by', by, '-p', row, ...flags],
    ]);
    const { behind, values, ...record } = JSON.parse(linesOf(stdout).at(-1));
    const rival = behind.find(isRival);
    facts.push(...under(by, [...keysOf({ ...record, behind: [rival] }), `behind a ${rival.kind}`]));
    facts.push(...under(`${by} value`, Object.keys(values)));
  }
  // Coverage is a number only with a PMU.
  expectReleased('root-top-behind', facts, (fact) => !/coverage|unknown\[/.test(fact));
});

test("the keys of doctor's JSON for the bpf engine and cgroups", async () => {
  const { engine, cgroups } = JSON.parse((await succeed(['doctor', '--json', '--engine', 'bpf'])).stdout);
  expectReleased('root-doctor', keysOf({ engine, cgroups }));
});

test("stat's recordings, and what perf reads of them", async () => {
  const cwd = temporaryTree();
  // A recording holds its command line, so the product is started under a name that has no path.
  const main = `await import(${JSON.stringify(join(PACKAGE_ROOT, 'bin/hwc-exporter.js'))})`;
  const stat = [process.execPath, '--input-type=module', '-e', main, 'hwc-exporter', 'stat'];
  const facts = [];
  for (const [name, script] of Object.entries({
    command: '"$@" -e task-clock,page-faults,cpu-wait record -o command.data -- sleep 0.01',
    'cores-by-interval':
      '"$@" -C 0,1 --per-core -I 100 --interval-count 2 -e cpu-clock,cs record -o cores-by-interval.data',
    stream: '"$@" -e task-clock,page-faults record -o - -- sleep 0.01 > stream.data',
  })) {
    await shell(host, `cd "$1"; shift; ${script}`, cwd, ...stat);
    keepFile(`${name}.data`, readFileSync(join(cwd, `${name}.data`)));
    const read = name === 'stream' ? '-i - < stream.data' : `-i ${name}.data`;
    const { status, stdout, stderr } = await run(['sh', '-c', `perf script ${read}`], { cwd });
    expect(status, stderr).toBe(0);
    facts.push(...under(name, linesOf(stdout).map(shapeOf)));
  }
  expectReleased('root-perf-script', facts);
});

/** Each value with its path. Places in lists are left out, so that a list may gain items. */
function valuesOf(value: unknown, path: string): string[] {
  if (Array.isArray(value)) return value.flatMap((item) => valuesOf(item, `${path}[]`));
  if (typeof value !== 'object' || value === null) return [`${path} ${JSON.stringify(value)}`];
  return Object.entries(value).flatMap(([key, item]) => valuesOf(item, `${path}.${key}`));
}

test('every released value of the chart still has its effect on the manifests', async () => {
  const factsOf = async (values: object) =>
    (await render(values)).manifests.flatMap(({ kind, data, ...manifest }) => [
      `${kind} named ${manifest.metadata.name}`,
      ...valuesOf({ ...manifest, config: parse(data?.['config.yaml'] ?? '') }, kind),
    ]);
  const defaults = await factsOf({});
  const changed = await factsOf(parse(readFileSync(fixture('chart-values.yaml'), 'utf8')));
  // The texts of rules, checksums and versions may change.
  const isFree = (fact: string) => /spec\.groups|checksum|helm\.sh\/chart|\/version|\.config null/.test(fact);
  expectReleased(
    'chart-manifests',
    [
      // Kubernetes refuses an upgrade that changes a selector.
      ...under(
        'default',
        defaults.filter((fact) => / named |^DaemonSet\.spec\.selector/.test(fact)),
      ),
      ...changed,
    ],
    (fact) => !defaults.includes(fact) && !isFree(fact),
  );
});

test("the chart's config files and presets", async () => {
  const every = parse(readFileSync(fixture('chart-values.yaml'), 'utf8'));
  for (const [name, values] of Object.entries({ '': {}, '-with-monitor': { monitor: every.monitor } }))
    keepFile(`from-chart${name}.yaml`, (await render(values)).find('ConfigMap').data['config.yaml']);
  const presets = readdirSync(CHART).filter((name) => /^values-.*\.yaml$/.test(name));
  for (const name of presets) keepFile(name, readFileSync(join(CHART, name)));
  expectReleased('chart-presets', presets);
  // Users keep copies of a preset, and the schema must go on taking those.
  for (const { path } of releasedFiles(/^values-/)) await render(parse(readFileSync(path, 'utf8')));
});

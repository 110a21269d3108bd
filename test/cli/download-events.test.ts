import { once } from 'node:events';
import { readdirSync, statSync } from 'node:fs';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { LINUX_FILES } from '../../src/events/vendor/download/linux-files.js';
import { runCli } from '../support/exporter.js';
import { host, run } from '../support/machine.js';
import { machinePaths } from '../support/machines.js';
import { temporaryTree } from '../support/tree.js';
import { sapphireRapids, zen } from '../support/vendor-machines.js';

const NO_PROXIES = {
  HTTP_PROXY: '',
  http_proxy: '',
  HTTPS_PROXY: '',
  https_proxy: '',
  NO_PROXY: '',
  no_proxy: '',
};

async function listen(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

/** A mirror of `files`, which may change, and an empty cache. A function in place of a file answers by itself. */
async function setUp(files, machine = zen(25, 1)) {
  const server = createServer((request, response) => {
    const file = files[request.url.replace('/copy/', '')];
    if (typeof file === 'function') file(response);
    else if (file === undefined) response.writeHead(404).end();
    else response.end(typeof file === 'string' ? file : JSON.stringify(file));
  });
  const mirror = ['--mirror', `${await listen(server)}/copy/`];
  const cache = join(temporaryTree(), 'events');
  const { sysfs, procfs } = machinePaths(machine);
  const paths = ['--path.sysfs', sysfs, '--path.procfs', procfs];
  const env = { ...NO_PROXIES, HWC_EXPORTER_EVENTS_CACHE: cache };
  const cli = (args, more = {}) => runCli([...args, ...paths], { env: { ...env, ...more } });
  const download = (args = [], more = {}) => cli(['download-events', ...mirror, ...args], more);
  return { cache, cli, download, env, args: ['download-events', ...mirror, ...paths] };
}

const emptyFolder = (folder: string) =>
  Object.fromEntries(LINUX_FILES[folder].split(' ').map((name) => [`arch/${folder}/${name}.json`, []]));

const linux = (code = '0x11') => ({
  'arch/x86/mapfile.csv':
    'AuthenticAMD-25-[[:xdigit:]],v1,amdzen3,core\nGenuineIntel-6-1,v1,unheard_of,core\n',
  ...emptyFolder('x86/amdzen3'),
  'arch/x86/amdzen3/core.json': [
    { EventName: 'work_done', EventCode: code },
    { MetricName: 'work_rate', MetricExpr: 'work_done / duration_time' },
  ],
});

test('a name works after a download, with no flag, and a second download replaces the first', async () => {
  const files = linux();
  const { cache, cli, download } = await setUp(files);
  const encode = () => cli(['list', '--encode', 'work_done', '--screen', 'work_rate']);
  expect((await encode()).stderr).toContain('"hwc-exporter download-events"');

  const { status, stdout, stderr } = await download();
  expect([status, stdout]).toEqual([0, `1 events and 1 metrics are in ${cache}/AuthenticAMD-25-1-7\n`]);
  expect(stderr).toMatch(/^downloading from http:\S+\/copy\n(\[\d+\/\d+\] arch\S+json: 1 KiB\n)+$/);
  expect(JSON.parse((await encode()).stdout).config).toBe('0x11');
  expect((await cli(['list', 'metrics', '--screen', 'work_rate'])).stdout).toContain('work_rate_value');

  Object.assign(files, linux('0x22'));
  await download();
  expect(JSON.parse((await encode()).stdout).config).toBe('0x22');
  expect(readdirSync(cache)).toEqual(['AuthenticAMD-25-1-7']);
});

test.for([
  ['a missing file', undefined, /cache\.json: the server answers 404/],
  ["a portal's page", '<html>', /not kept: arch\/x86\/amdzen3\/cache\.json: not valid JSON/],
  [
    'a broken connection',
    (response) => response.writeHead(200, { 'content-length': 99 }).write('[]', () => response.destroy()),
    /cannot download \S+cache\.json/,
  ],
])('%s fails the download and leaves the earlier one', async ([, content, message]) => {
  const files = linux();
  const { cache, cli, download } = await setUp(files);
  await download();
  Object.assign(files, linux('0x22'), { 'arch/x86/amdzen3/cache.json': content });
  expect(await download()).toMatchObject({ status: 1, stdout: '', stderr: expect.stringMatching(message) });
  expect(readdirSync(cache)).toEqual(['AuthenticAMD-25-1-7']);
  expect(JSON.parse((await cli(['list', '--encode', 'work_done'])).stdout).config).toBe('0x11');
});

test("--cpu-id chooses the files, Arm's with their standard events, and any user can read them", async () => {
  const { cache, env, args } = await setUp({
    'arch/arm64/mapfile.csv': '0x00000000410fd4f0,v1,arm/neoverse-n2-v2,core\n',
    ...emptyFolder('arm64'),
    ...emptyFolder('arm64/arm/neoverse-n2-v2'),
    'arch/arm64/common-and-microarch.json': [{ EventName: 'STANDARD', EventCode: '0x4005' }],
    'arch/arm64/arm/neoverse-n2-v2/bus.json': [{ ArchStdEvent: 'STANDARD' }],
  });
  const command = [...host.cli(), ...args, '--cpu-id', '0x410fd4f0'];
  const { stdout } = await run(['sh', '-c', 'umask 077; exec "$@"', 'sh', ...command], { env });
  expect(stdout).toContain('1 events and 0 metrics');
  const modes = ['.', ...readdirSync(cache, { recursive: true })].map(
    (path) => statSync(join(cache, path)).mode & 0o777,
  );
  expect(new Set(modes)).toEqual(new Set([0o755, 0o644]));
});

test.for([
  ['Neoverse V3', '0x410fd840', '0x410fd830', 'arm/neoverse-v3'],
  ['Cobalt 100', '0x6d0fd490', '0x410fd490', 'arm/neoverse-n2-v2'],
])("%s gets the files that Linux lists under its twin's id", async ([, id, twin, folder]) => {
  const { cli, download } = await setUp({
    'arch/arm64/mapfile.csv': `0x410fd0c0,v1,arm/neoverse-n1,core\n${twin},v1,${folder},core\n`,
    ...emptyFolder('arm64'),
    ...emptyFolder(`arm64/${folder}`),
    [`arch/arm64/${folder}/bus.json`]: [{ EventName: 'work_done', EventCode: '0x19' }],
  });
  expect(await download(['--cpu-id', id])).toMatchObject({ status: 0 });
  expect(JSON.parse((await cli(['list', '--encode', 'work_done', '--cpu-id', id])).stdout).config).toBe(
    '0x19',
  );
});

test('intel/perfmon need not have metrics, and names no file outside itself', async () => {
  const files = {
    'mapfile.csv': [
      'GenuineIntel-6-8F,V1,/A/events/core.json,core,,,',
      'GenuineIntel-6-8F,V1,/A/metrics/a.json,metrics,,,',
      'GenuineIntel-6-1,V1,/../core.json,core,,,',
    ].join('\r\n'),
    'A/events/core.json': { Events: [{ EventName: 'WORK.DONE', EventCode: '0x33' }] },
  };
  const { cli, download } = await setUp(files, sapphireRapids());
  expect((await download(['--source', 'perfmon'])).stderr).toContain('a_perf.json: not published');
  expect(JSON.parse((await cli(['list', '--encode', 'work.done'])).stdout).config).toBe('0x33');
  expect((await download(['--source', 'perfmon', '--cpu-id', 'GenuineIntel-6-1'])).stderr).toContain(
    'names "../core.json", which is no file',
  );
});

test.for([
  [['--cpu-id', 'GenuineIntel-6-02'], 1, 'no events for the CPU GenuineIntel-6-2-0; try --source perfmon'],
  [['--cpu-id', 'GenuineIntel-6-1'], 1, 'names "unheard_of"'],
  [['--mirror', 'http://me:secret@127.0.0.1/'], 2, /^(?!.*secret).*no password/s],
])('%s is refused', async ([args, status, message]) => {
  const { download } = await setUp(linux());
  expect(await download(args)).toMatchObject({ status, stderr: expect.stringMatching(message) });
});

test('a proxy in the environment is used', async () => {
  let tunnels = 0;
  const proxy = createServer().on('connect', (request, client) => {
    tunnels++;
    const mirror = connect(Number(request.url.split(':')[1]), '127.0.0.1');
    client.write('HTTP/1.1 200 OK\r\n\r\n');
    client
      .on('error', () => mirror.destroy())
      .pipe(mirror.on('error', () => client.destroy()))
      .pipe(client);
  });
  const { download } = await setUp(linux());
  expect((await download([], { http_proxy: await listen(proxy) })).status).toBe(0);
  expect(tunnels).toBeGreaterThan(0);
});

test('stat, top and serve find the cache', async () => {
  const files = {
    'x/mapfile.csv': '.*,v1,chip,core',
    'x/chip/a.json': '[{"EventName": "work_done", "EventCode": "1", "Unit": "made_up"}]',
  };
  const own = { HWC_EXPORTER_EVENTS_CACHE: temporaryTree(files) };
  for (const command of [
    'stat -e work_done true',
    'top -b -e work_done',
    'serve --web.listen-address 127.0.0.1:0 --event work_done',
  ]) {
    expect((await runCli(command.split(' '), { env: own })).stderr).toContain(
      'no uncore_made_up PMU to count it',
    );
  }
});

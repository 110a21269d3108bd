import { join } from 'node:path';
import { hashSync } from 'bcryptjs';
import { expect, test } from 'vitest';
import { createAuthority } from '../support/certificates.js';
import { runCli, startExporter } from '../support/exporter.js';
import { collect, host, ORDINARY_USER, run, shell, start } from '../support/machine.js';
import { temporaryTree } from '../support/tree.js';
import { startWorkload } from '../support/workload.js';
import { createCgroups, TEST_CGROUPS, withCpuController } from './support/cgroups.js';

const PATIENCE = { timeout: 60_000 };

test('an ordinary user asks a running exporter about the past, and is told of a neighbour that has ended', async () => {
  const cgroups = await createCgroups(host, ['web', 'hog']);
  const controller = await withCpuController(host, cgroups.path('web'));
  await controller.outweighTheHost();
  const { url } = await startExporter(['--engine=bpf', '--interval=500ms', '--cgroup.match', TEST_CGROUPS]);
  const tasks = [];
  for (const name of ['web', 'hog']) {
    const task = await startWorkload();
    await Promise.all([task.rename(name), cgroups.adopt(name, task.pid), controller.adopt(task.pid)]);
    await task.pin(1);
    tasks.push(task);
  }
  const [web, hog] = tasks;
  const windowsSince = async (ms: number) =>
    JSON.parse((await host.get(`${url}/api/v1/windows?after=${ms}&scope=host`)).body).windows.length;
  await expect.poll(async () => (await host.get(`${url}/api/v1/windows`)).status, PATIENCE).toBe(200);
  const startMs = Date.now();
  for (const task of tasks) await task.spin();
  await expect.poll(() => windowsSince(startMs), PATIENCE).toBeGreaterThan(4);
  await hog.exit();
  const endMs = Date.now();
  await expect.poll(() => windowsSince(endMs), PATIENCE).toBeGreaterThan(2);

  // Neither system call that counting needs is made.
  const traced = [
    'strace',
    '-fqq',
    '-e',
    'trace=perf_event_open,bpf',
    '-e',
    'signal=none',
    ...host.cli(ORDINARY_USER),
  ];
  async function ask(...args: string[]) {
    const { stdout, stderr, status } = await run([...traced, ...args, '--url', url], { uid: ORDINARY_USER });
    expect([status, stderr]).toEqual([0, expect.not.stringMatching(/perf_event_open\(|bpf\(/)]);
    return stdout;
  }
  for (const target of [
    ['--pid', `${web.pid}`],
    ['--cgroup', cgroups.path('web')],
  ]) {
    const { findings } = JSON.parse(await ask('why', ...target, '--json', '--since', '1m'));
    expect(findings.find(({ kind }) => kind === 'cpu_contention')?.sentence).toContain(
      `mostly behind hog (pid ${hog.pid}, which has ended)`,
    );
  }
  const { findings } = JSON.parse(await ask('why', '--pid', `${web.pid}`, '--json'));
  expect(findings.map(({ kind }) => kind)).toEqual(['cpu_bound']);
  const rows = (
    await ask('top', '--format', 'json', '-n', '2', '-d', '0.1', '-p', `${web.pid}`, '-S', 'scheduling')
  )
    .trim()
    .split('\n')
    .map(JSON.parse);
  expect(rows.map(({ name, values }) => [name, values['%CPU'] > 80])).toEqual([
    ['web', true],
    ['web', true],
  ]);
  expect(rows[0].time).not.toBe(rows[1].time);
});

test('a process that lived for a part of one window did not sleep for the rest of it', async () => {
  const cgroups = await createCgroups(host, ['job']);
  const controller = await withCpuController(host, cgroups.path('job'));
  await controller.outweighTheHost();
  const { url, scrapeUntil } = await startExporter([
    '--engine=bpf',
    '--interval=4s',
    '--process.match=^sha256sum$',
  ]);
  await expect.poll(async () => (await host.get(`${url}/api/v1/windows`)).status, PATIENCE).toBe(200);
  // The loop is born a second into the window, and the limit on its CPU time ends it a second later.
  const script = 'sleep 1; echo $$ > "$1/cgroup.procs"; ulimit -t 1; sha256sum /dev/zero & echo $!; wait';
  // Only a process that some read finds alive gets a series.
  const [pid] = await Promise.all([
    shell(host, script, controller.directory),
    scrapeUntil((metrics) => metrics.has('hwc_process_cpu_seconds_total', { comm: 'sha256sum' })),
  ]);
  const endMs = Date.now();
  await expect
    .poll(async () => `${(await host.get(`${url}/api/v1/windows?after=${endMs}`)).body}`, PATIENCE)
    .toContain(`"pid":"${pid}"`);
  const { stdout } = await runCli(['why', '--url', url, '--pid', pid, '--since=1m', '--json']);
  expect(JSON.parse(stdout).time.asleep, stdout).toBeLessThan(0.1);
  expect(JSON.parse(stdout).time.running, stdout).toBeGreaterThan(0.5);
});

test('--url works through TLS with a client certificate and a password, and says which of them is wrong', async () => {
  const authority = createAuthority();
  const [server, client] = [authority.issue(['exporter.test']), authority.issue(['me'])];
  const tls = {
    cert_file: 'cert',
    key_file: 'key',
    client_ca_file: 'ca',
    client_auth_type: 'RequireAndVerifyClientCert',
  };
  const config = { tls_server_config: tls, basic_auth_users: { me: hashSync('s:e/cret', 4) } };
  const files = {
    ...server,
    ca: authority.cert,
    'me.crt': client.cert,
    'me.key': client.key,
    'web.yaml': JSON.stringify(config),
  };
  const cwd = temporaryTree(files);
  const flags = [
    '--web.listen-address=127.0.0.1:0',
    '--scope=host',
    '--interval=300ms',
    '--web.config.file',
    join(cwd, 'web.yaml'),
  ];
  const log = collect((await start([...host.cli(), ...flags])).stderr);
  await expect.poll(log, PATIENCE).toContain('msg=ready');
  const address = /address=(\S+)/.exec(log())[1];

  const all = {
    ca: ['--url.ca-file', 'ca'],
    name: ['--url.server-name', 'exporter.test'],
    cert: ['--url.cert-file', 'me.crt', '--url.key-file', 'me.key'],
  };
  const why = (user: string, without = '', env = {}) => {
    const given = Object.entries(all).flatMap(([key, words]) => (key === without ? [] : words));
    return runCli(['why', '--url', `https://${user}${address}`, ...given], { cwd, env });
  };
  await expect.poll(async () => (await why('me:s%3Ae%2Fcret@')).stdout, PATIENCE).toMatch(/^Host /);
  expect((await why('me@', '', { HWC_EXPORTER_PASSWORD: 's:e/cret' })).stdout).toMatch(/^Host /);
  const failures = await Promise.all([
    why(''),
    why('me:wrong@'),
    ...Object.keys(all).map((key) => why('me:wrong@', key)),
  ]);
  expect(failures.map(({ stderr }) => stderr)).toEqual(
    [
      'needs a password',
      'refuses this user or password',
      '--url.ca-file',
      '--url.server-name',
      'certificate',
    ].map((cause) => expect.stringContaining(cause)),
  );
  expect(failures.map(({ stderr }) => stderr).join()).not.toContain('wrong');
});

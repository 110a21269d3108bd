import { once } from 'node:events';
import { connect } from 'node:net';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { runCli, startExporter } from '../support/exporter.js';
import { collect, host, run, start } from '../support/machine.js';
import { startReceiver } from '../support/otlp.js';
import { temporaryTree } from '../support/tree.js';

const NO_TARGETS = ['--scope', 'process', '--process.match', '^no such name$'];

test.each(['SIGTERM', 'SIGINT'] as const)('it serves, and %s ends it with status 0', async (signal) => {
  const exporter = await startExporter(NO_TARGETS);
  expect((await exporter.scrapeNow()).sum('hwc_exporter_build_info')).toBe(1);
  expect(await exporter.stop(signal)).toEqual({ status: 0, signal: null });
  expect(exporter.log()).toContain(`msg=stopping signal=${signal}`);
});

test('a client that never finishes its request does not keep it from stopping', async () => {
  const exporter = await startExporter(NO_TARGETS);
  const socket = connect(Number(new URL(exporter.url).port), '127.0.0.1').on('error', () => {});
  await once(socket, 'connect');
  socket.write('GET /metrics HTTP/1.1\r\n');
  await exporter.scrapeNow();
  expect(await exporter.stop()).toEqual({ status: 0, signal: null });
});

test('a port in use exits 1 with one line', async () => {
  const address = new URL((await startExporter(NO_TARGETS)).url).host;
  const { status, stderr } = await runCli(['serve', '--web.listen-address', address]);
  expect(status).toBe(1);
  expect(stderr).toMatch(/^hwc-exporter: cannot listen on .*another program listens there.*\n$/);
});

test('it serves on each of several addresses, and on none if one is taken', async () => {
  const exporter = await startExporter([...NO_TARGETS, '--web.listen-address=127.0.0.2:0']);
  await vi.waitFor(() => expect(exporter.log()).toContain('msg=ready'), 20_000);
  const addresses = [...exporter.log().matchAll(/msg=listening address=(\S+)/g)].map((match) => match[1]);
  expect(addresses.map((address) => address.split(':')[0])).toEqual(['127.0.0.1', '127.0.0.2']);
  for (const address of addresses) expect((await host.get(`http://${address}/metrics`)).status).toBe(200);
  const clash = await runCli(['--web.listen-address=127.0.0.1:0', `--web.listen-address=${addresses[1]}`]);
  expect([clash.status, clash.stderr]).toEqual([
    1,
    expect.stringContaining(`cannot listen on ${addresses[1]}`),
  ]);
  expect(await exporter.stop()).toEqual({ status: 0, signal: null });
});

test.each([
  ['no socket', 'exec "$@"', 'systemd passed no socket'],
  ["another process's socket", 'LISTEN_PID=1 LISTEN_FDS=1 exec "$@"', 'systemd passed no socket'],
  [
    'a file',
    'LISTEN_PID=$$ LISTEN_FDS=1 exec "$@" 3</dev/null',
    'descriptor 3 from systemd: it is no listening TCP',
  ],
])('--web.systemd-socket with %s exits 1 with the cause', async (_, script, cause) => {
  const { status, stderr } = await run([
    'sh',
    '-c',
    script,
    'sh',
    ...host.cli(),
    '--web.systemd-socket',
    ...NO_TARGETS,
  ]);
  expect([status, stderr]).toEqual([1, expect.stringContaining(cause)]);
});

test('the config file and the flags both take effect', async () => {
  const root = temporaryTree({ 'config.yaml': 'log: {format: json}\nevent: minor-faults\nscope: cpu' });
  const repeated = ['--interval', '1s', '--interval', '2s'];
  const exporter = await startExporter([
    '--config.file',
    join(root, 'config.yaml'),
    ...NO_TARGETS,
    ...repeated,
  ]);
  const metrics = await exporter.scrapeNow();
  expect(metrics.has('hwc_event_available', { event: 'minor-faults' })).toBe(true);
  expect(metrics.samples('hwc_exporter_series').map(({ labels }) => labels.scope)).toEqual(['process']);
  const messages = exporter
    .log()
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line).msg);
  expect(messages).toContain('--interval takes one value and is given 2; the last is used');
});

test('SIGHUP reloads', async () => {
  const exporter = await startExporter(NO_TARGETS);
  process.kill(exporter.pid, 'SIGHUP');
  await exporter.scrapeUntil(() => exporter.log().includes('msg=reloaded cause=SIGHUP'));
  expect(await exporter.stop()).toEqual({ status: 0, signal: null });
});

test('it can push without listening, and SIGTERM sends a last export', async () => {
  const receiver = await startReceiver();
  const env = { OTEL_EXPORTER_OTLP_ENDPOINT: receiver.url, OTEL_EXPORTER_OTLP_PROTOCOL: 'http/json' };
  const child = await start([...host.cli(), '--web.listen-address=none', ...NO_TARGETS], { env });
  const log = collect(child.stderr);
  child.stdout.resume();
  await vi.waitFor(() => expect(log()).toContain('msg=ready'), 20_000);
  const stoppedMs = Date.now();
  child.kill('SIGTERM');
  expect(await child.exited).toEqual({ status: 0, signal: null });
  expect(log()).not.toContain('listening');
  expect(receiver.points('hwc.exporter.build_info').at(-1).timeMs).toBeGreaterThanOrEqual(stoppedMs - 1);
});

test('a bad OTEL_ variable is a warning, and is named if it leaves nothing to export', async () => {
  const env = { OTEL_EXPORTER_OTLP_ENDPOINT: 'no URL' };
  const exporter = await startExporter(NO_TARGETS, { env });
  await exporter.scrapeUntil(() => /level=warn.*ignored.*OTEL_EXPORTER_OTLP_ENDPOINT/.test(exporter.log()));
  const { status, stderr } = await runCli(['--web.listen-address=none'], { env });
  expect([status, stderr]).toEqual([
    2,
    expect.stringContaining('ignored OTEL_EXPORTER_OTLP_ENDPOINT: not an'),
  ]);
});

test('with neither an address nor OTLP it does not start', async () => {
  const { status, stderr } = await runCli(['--web.listen-address=none']);
  expect([status, stderr]).toEqual([2, expect.stringContaining('nothing is exported')]);
});

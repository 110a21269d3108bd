import { execFileSync, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { once as memoized } from '../src/support/memo.js';
import { CGROUPS, TASK_NAME } from './load.js';
import { CLI, withProcess } from './processes.js';
import { type Contender, type Expected, type ScrapeCost, scrapeCost } from './sample-cost.js';

/** The events that the default screen counts on this host, and that perf knows. It does not know `cpu-wait`. */
export const sharedEvents = memoized((): string[] => {
  const report: { events: { event: string; available: boolean }[] } = JSON.parse(
    execFileSync(CLI, ['doctor', '--json'], { encoding: 'utf8' }),
  );
  return report.events
    .filter(
      ({ event, available }) => available && spawnSync('perf', ['stat', '-e', event, 'true']).status === 0,
    )
    .map(({ event }) => event);
});

/** The same words serve perf and us. */
export function statArguments(periodMs: number, ...targets: string[]): string[] {
  return ['stat', '-x,', '-o', '/dev/null', '-I', `${periodMs}`, '-e', sharedEvents().join(','), ...targets];
}

/** A loopback server that accepts whatever is posted to it. */
export async function withSink<Result>(use: (address: string) => Promise<Result>): Promise<Result> {
  const server = createServer((request, response) => request.resume().on('end', () => response.end()));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  try {
    return await use(`127.0.0.1:${(server.address() as AddressInfo).port}`);
  } finally {
    server.closeAllConnections();
    await once(server.close(), 'close');
  }
}

function peerServer(commandAt: (address: string) => string[], expected: Expected): Contender<ScrapeCost> {
  return async (pace) => {
    const address = await withSink(async (free) => free);
    return withProcess(commandAt(address), async (running) => {
      await running.printed(/Listening|TLS is disabled/);
      return scrapeCost(running, `http://${address}`, pace, expected);
    });
  };
}

/** The least that Node could take for the default config. */
export function floor(): Contender<ScrapeCost> {
  const script = 'build/bench-floor.cjs';
  execFileSync('node_modules/.bin/esbuild', ['bench/floor.ts', '--format=cjs', `--outfile=${script}`], {
    stdio: 'ignore',
  });
  return peerServer(
    (address) => [process.execPath, '--v8-pool-size=1', script, address.split(':')[1] ?? ''],
    {
      pattern: /^hwc_cgroup_some_quantity_0_total/,
      least: 2 * CGROUPS,
    },
  );
}

/** Groups every process by its name, as the project's own example does. */
export function processExporter(...flags: string[]): Contender<ScrapeCost> {
  const config = 'build/bench-process-exporter.yaml';
  writeFileSync(config, 'process_names:\n  - name: "{{.Comm}}"\n    cmdline: [".+"]\n');
  return peerServer(
    (address) => [
      'prometheus-process-exporter',
      '-config.path',
      config,
      '-web.listen-address',
      address,
      ...flags,
    ],
    { pattern: new RegExp(`^namedprocess_namegroup_cpu_seconds_total.*"${TASK_NAME}"`), least: 1 },
  );
}

/** Builds it unless the cache has it. It reads its counters once in each `periodMs`. */
export function cadvisor(periodMs: number): Contender<ScrapeCost> {
  const binary = execFileSync('bench/cadvisor/build.sh', { encoding: 'utf8', stdio: ['ignore', 'pipe', 2] });
  const config = 'build/bench-cadvisor.json';
  writeFileSync(config, JSON.stringify({ core: { events: sharedEvents() } }));
  // On a host with both versions of cgroups it would look in version 1, which may lack perf_event.
  const script =
    'mount -t cgroup2 cgroup2 /sys/fs/cgroup || test -e /sys/fs/cgroup/cgroup.controllers; exec "$@"';
  const inOwnMounts = ['unshare', '--mount', 'sh', '-ec', script, 'sh', binary.trim()];
  return peerServer(
    (address) => [...inOwnMounts, '-address', address, '-events', config, '-period', `${periodMs}ms`],
    { pattern: /^container_perf_events_total.*job\d+\.service/, least: CGROUPS * sharedEvents().length },
  );
}

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { run, shell } from '../support/machine.js';
import { PACKAGE_ROOT } from '../support/product.js';
import { parseMetrics } from '../support/prometheus-text.js';
import { startWorkload } from '../support/workload.js';
import { WORKLOAD_NAME } from '../support/workload-binary.js';
import { useGuest } from './guest/guest.js';
import { STAGE } from './guest/stage.js';

const machine = useGuest({ arch: 'amd64', pmu: 'generic', init: 'systemd' });

const PATIENCE = { timeout: 120_000, interval: 500 };
const systemctl = (words: string) => shell(machine, `systemctl ${words}`);
const property = (name: string) => systemctl(`show --value --property ${name} hwc-exporter.service`);
const journal = () => shell(machine, 'journalctl --output cat --unit hwc-exporter.service');
const write = (path: string, text: string) =>
  shell(machine, 'umask 022; mkdir -p "$(dirname "$1")"; printf %s "$2" > "$1"', path, text);

async function scrape(port: number) {
  const { status, body } = await machine.get(`http://127.0.0.1:${port}/metrics`);
  expect(status, await (status === 200 ? '' : journal())).toBe(200);
  return parseMetrics(body);
}

async function useArguments(args: string) {
  onTestFinished(async () => void (await systemctl('stop hwc-exporter.socket hwc-exporter.service')));
  await write('/etc/default/hwc-exporter', `ARGS="${args}"\n`);
}

beforeAll(async () => {
  await vi.waitFor(() => systemctl('is-active basic.target'), PATIENCE);
  await shell(
    machine,
    `ln -s ${STAGE}/node /usr/local/sbin/; ln -s ${STAGE}/bin/hwc-exporter.js /usr/local/sbin/hwc-exporter`,
  );
  for (const name of ['hwc-exporter.service', 'hwc-exporter.socket']) {
    await write(
      `/etc/systemd/system/${name}`,
      readFileSync(join(PACKAGE_ROOT, 'deploy/systemd', name), 'utf8'),
    );
  }
  await write(
    '/etc/systemd/system/hwc-exporter.socket.d/more.conf',
    '[Socket]\nListenStream=127.0.0.1:9743\n',
  );
  // At Debian's 3 the unit needs CAP_SYS_ADMIN too, as its comment says.
  await shell(machine, 'echo 2 > /proc/sys/kernel/perf_event_paranoid; systemctl daemon-reload');
});

test('systemd rates the exposure of the unit at 2.5 of 10 or less', async () => {
  const unit = join(PACKAGE_ROOT, 'deploy/systemd/hwc-exporter.service');
  const rated = await run(['systemd-analyze', 'security', '--offline=true', '--threshold=25', unit]);
  expect(rated.status, rated.stdout).toBe(0);
});

test("the first scrape starts the unit, whose dynamic user counts root's processes with the bpf engine", async () => {
  await useArguments(`--web.systemd-socket --engine=bpf --process.match=${WORKLOAD_NAME}`);
  const workload = await startWorkload({ machine });
  await systemctl('start hwc-exporter.socket');
  expect(await property('MainPID')).toBe('0');

  await scrape(9742);
  const status = await shell(machine, `cat /proc/${await property('MainPID')}/status`);
  expect(status).toMatch(/^Uid:\t6\d{4}\t.*^Seccomp:\t2$/ms);

  await workload.touch(5000);
  await vi.waitFor(async () => {
    const metrics = await scrape(9743);
    const labels = { pid: workload.pid, comm: WORKLOAD_NAME };
    expect(metrics.value('hwc_process_page_faults_total', labels)).toBeGreaterThanOrEqual(5000);
    expect(metrics.value('hwc_process_instructions_total', labels)).toBeGreaterThan(0);
    expect(
      metrics.has('hwc_cgroup_cpu_seconds_total', { cgroup: '/system.slice/hwc-exporter.service' }),
    ).toBe(true);
  }, PATIENCE);

  await systemctl('reload hwc-exporter.service');
  await vi.waitFor(async () => expect(await journal()).toContain('msg=reloaded cause=SIGHUP'), PATIENCE);
  await systemctl('stop hwc-exporter.service');
  expect([await property('Result'), await property('ExecMainStatus')]).toEqual(['success', '0']);
  expect(await journal()).not.toMatch(/level=error|Unknown (key|section)|Failed to parse/);
});

test('a mistake in the flags stops the unit for good, and the journal names it', async () => {
  await useArguments('--web.listen-adress=:9742');
  await systemctl('start hwc-exporter.service');
  await vi.waitFor(async () => expect(await property('SubState')).toBe('failed'), PATIENCE);
  expect(await property('NRestarts')).toBe('0');
  await vi.waitFor(
    async () => expect(await journal()).toContain('did you mean "--web.listen-address"'),
    PATIENCE,
  );
});

import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { startExporter } from '../../support/exporter.js';
import { type Machine, shell } from '../../support/machine.js';
import { CHART, render } from '../ship/chart.js';

const PARANOID = '/proc/sys/kernel/perf_event_paranoid';

/** For an amd64 guest, whose kernel is Debian's. */
export function testChartOnDebian(machine: Machine) {
  async function startWithChartCapabilities(helmFlags: string[] = []) {
    const { add } = (await render({}, helmFlags)).container.securityContext.capabilities;
    const set = ['-all', ...add.map((name: string) => `+${name.toLowerCase()}`)].join();
    const cli = () => ['setpriv', `--bounding-set=${set}`, ...machine.cli()];
    const exporter = await startExporter(['--scope=host,pod'], { machine: { ...machine, cli } });
    return { exporter, ready: await machine.get(`${exporter.url}/-/ready`) };
  }

  async function expectCounting({ exporter, ready }) {
    const metrics = await exporter.scrapeUntil((each) => each.value('hwc_host_context_switches_total') > 0);
    expect([ready.status, metrics.value('hwc_exporter_engine_info', { engine: 'bpf' })]).toEqual([200, 1]);
  }

  test('the defaults are not ready, and the probe and the log give one remedy', async () => {
    const { exporter, ready } = await startWithChartCapabilities();
    const advice = new Set(exporter.log().match(/(?<=remedy=")[^"]*(?:CAP_|paranoid)[^"]*/g));
    expect([...advice]).toEqual([expect.stringMatching(/privileges\.sysAdmin=true.*paranoid=2$/)]);
    expect([ready.status, String(ready.body)]).toEqual([503, expect.stringContaining([...advice][0])]);
    const metrics = await exporter.scrapeNow();
    expect(metrics.value('hwc_event_available', { event: 'page-faults', reason: 'forbidden' })).toBe(0);
  });

  test('values-debian.yaml counts', async () => {
    await expectCounting(await startWithChartCapabilities([`--values=${join(CHART, 'values-debian.yaml')}`]));
  });

  test('the defaults count once the sysctl is 2', async () => {
    onTestFinished(() => shell(machine, `echo 3 > ${PARANOID}`).then(() => {}));
    await shell(machine, `echo 2 > ${PARANOID}`);
    await expectCounting(await startWithChartCapabilities());
  });
}

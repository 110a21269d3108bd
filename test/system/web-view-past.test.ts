import { afterAll, beforeAll, expect, test } from 'vitest';
import { host } from '../support/machine.js';
import { startWorkload } from '../support/workload.js';
import { DEVICES, PATIENCE, serveView, useBrowser } from './support/browser.js';

const MOST_PROCESSES = 8;
const ENDED = /ended at \d\d:\d\d:\d\d/;

const open = useBrowser();
let [exporter, victim, burner] = [];
/** The time in which the burner kept the victim waiting. */
let zoom: { from: number; to: number };

/** Waits for this many more windows, and gives the end of the last. */
async function afterWindows(count: number) {
  const since = Date.now() / 1000;
  for (; ; await host.sleep(200)) {
    const { times } = await (await fetch(`${exporter.url}/view.json`)).json();
    if (times.filter((time) => time > since).length >= count) return times.at(-1);
  }
}

async function startNamed(name: string, options = {}) {
  const workload = await startWorkload(options);
  await workload.rename(name);
  await workload.pin(0);
  return workload;
}

beforeAll(async () => {
  [victim, burner] = [await startNamed('victim', { keep: true }), await startNamed('burner', { keep: true })];
  const processes = ['--process.match=^(victim|burner|sleeper)$', `--process.max=${MOST_PROCESSES}`];
  exporter = await serveView(['--scope=host,core,process', '--retention=1s', ...processes], { keep: true });
  await victim.spin();
  await burner.spawnBusyThreads(4);
  zoom = { from: await afterWindows(1), to: await afterWindows(3) };
  await victim.rest();
  await burner.exit();
  await afterWindows(4);
});
afterAll(() => Promise.all([exporter?.stop(), victim?.exit(), burner?.exit()]));

const addressOf = (settings) => `${exporter.url}/#/?${new URLSearchParams(settings)}`;

test.for(DEVICES)(
  'on %s, a zoom names a process that has exited, as a row, a line and a neighbour',
  async ([, device]) => {
    expect((await exporter.scrapeNow()).has('hwc_process_cpu_seconds_total', { comm: 'burner' })).toBe(false);
    const { page, names, texts, press, faults } = await open(addressOf({ ...zoom, tab: 'process' }), device);
    const row = page.locator('.targets tbody tr', { hasText: 'burner' });
    await row.getByText(ENDED).waitFor();
    expect((await names()).slice(0, 2)).toEqual(['burner', 'victim']);
    expect(Number.parseFloat(await row.locator('.sorted').textContent())).toBeGreaterThan(0.1);
    expect(await texts('.pair .legend bdi')).toContain('burner');
    const clock = (time: number) => new Date(time * 1000).toTimeString().slice(0, 8);
    expect(await texts('.covered')).toEqual([expect.stringContaining(`to ${clock(zoom.to)}`)]);

    await press(page.locator('.targets').getByRole('link', { name: 'victim' }));
    const finding = page.locator('.finding').getByText('Waiting for a CPU', { exact: true });
    await finding.waitFor();
    await press(page.getByRole('region', { name: 'It waited behind' }).getByRole('link', { name: 'burner' }));
    await page.locator('.heading').getByText(ENDED).waitFor();

    await page.goBack();
    await finding.waitFor();
    await press(page.getByRole('button', { name: 'Reset zoom' }));
    await finding.waitFor({ state: 'detached' });
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(device.viewport.width);
    expect(faults).toEqual([]);
  },
);

test.for(['core', 'process'])(
  'with the tab %s open, the overview is not calm while the host waits',
  async (tab) => {
    const { page, texts } = await open(addressOf({ until: zoom.to, tab }));
    await page.locator('.brief').getByText('Waiting for a CPU').first().waitFor();
    expect(await texts('#view')).toEqual([expect.not.stringContaining('Nothing stands out')]);
  },
);

test.for(DEVICES)(
  'on %s, search finds it from another tab, and it has a line with no zoom',
  async ([, device]) => {
    const { page, names, texts } = await open(addressOf({ tab: 'core' }), device);
    await page.getByRole('searchbox').pressSequentially('burner');
    await expect.poll(names, PATIENCE).toEqual(['burner']);
    expect(await texts('.pair .legend bdi')).toEqual(['burner']);
    await page.getByRole('searchbox').pressSequentially('-and-more');
    await page.getByText('Nothing matches').waitFor();
    expect(await page.getByRole('searchbox').inputValue()).toBe('burner-and-more');
  },
);

test('search names the flag that gives a series to the processes that have none', async () => {
  await (await startNamed('sleeper')).spawnIdleChildren(2 * MOST_PROCESSES);
  const { page } = await open(addressOf({ find: 'sleeper' }));
  await page.locator('.targets .empty').getByText('--process.max').waitFor();
});

import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { renderReport } from '../../src/stat/html/page.js';
import { inputOfBytes } from '../../src/stat/recording/input.js';
import { readRecording } from '../../src/stat/recording/reader.js';
import { Sample } from '../../src/stat/sample.js';
import { runCli } from '../support/exporter.js';
import { host } from '../support/machine.js';
import { temporaryTree } from '../support/tree.js';
import { startWorkload } from '../support/workload.js';
import { DESKTOP, DEVICES, PATIENCE, PHONE, useBrowser } from './support/browser.js';
import { createCgroups } from './support/cgroups.js';

const open = useBrowser();
const stored = readRecording(
  inputOfBytes(readFileSync(new URL('../stat/fixtures/intervals-0.1.data', import.meta.url))),
);

/** Each CPU has a pair for each interval: the seconds of its clock, and its cycles in billions. */
function reportOf(cpus: number[][][], intervalSeconds = 1) {
  const axes = { events: stored.events, places: stored.places.slice(0, cpus.length) };
  const rounds = cpus[0].map((_, round) => ({
    seconds: (round + 1) * intervalSeconds,
    sample: Sample.from(axes, (event, cpu) => ({
      value: 1e9 * cpus[cpu].slice(0, round + 1).reduce((sum, counts) => sum + counts[event], 0),
      enabled: round + 1,
      running: round + 1,
    })),
  }));
  const recording = { ...stored, ...axes, rounds };
  const page = renderReport({
    recording,
    aggregation: { kind: 'global' },
    cpuOf: (id) => stored.cpus[id],
    scaled: true,
  });
  return `file://${temporaryTree({ 'page.html': page })}/page.html`;
}

test.for(DEVICES)('on %s, a zoom gives the figures and the ranking of its intervals', async ([, device]) => {
  const url = reportOf([
    [
      [1, 9],
      [0.1, 0.1],
      [0.1, 0.1],
      [1, 9],
    ],
    [
      [1, 1],
      [0.1, 0.4],
      [0.9, 0.9],
      [1, 1],
    ],
  ]);
  const { page, texts, names, drag, untilDrawn, faults } = await open(url, device);
  await untilDrawn();
  expect(await names()).toEqual(['CPU0', 'CPU1']);
  expect(await texts('.covered')).toEqual(['Figures cover 0 s to 4 s']);

  await drag(0.4, 0.9);
  await page.getByText('Figures cover 1 s to 3 s').waitFor();
  // 1.5e9 cycles in 1.2 s of the clock. The mean of the intervals' ratios would be 1.75 GHz.
  expect(await texts('.charts .figure')).toEqual(['0.60 cores', '1.25 GHz', '750M/s']);
  expect(await names()).toEqual(['CPU1', 'CPU0']);
  expect(await texts('.targets tbody tr:first-child .number')).toEqual(['0.50 cores', '1.30 GHz', '650M/s']);
  expect(await texts('.scale > :nth-child(2)')).toEqual([expect.stringContaining('4.00 GHz')]);
  expect(faults).toEqual([]);
});

/** Notes each label of the first chart: its text, its height, and whether it is within the canvas. */
function noteLabels() {
  const { fillText } = CanvasRenderingContext2D.prototype;
  window.labels = [];
  CanvasRenderingContext2D.prototype.fillText = function (text, x, y) {
    const { actualBoundingBoxLeft: left, actualBoundingBoxRight: right } = this.measureText(text);
    const height = Number.parseFloat(this.font) / devicePixelRatio;
    window.labels.push({ text, height, isWhole: x - left >= 0 && x + right <= this.canvas.width });
    fillText.call(this, text, x, y);
  };
}

test.for([DESKTOP, PHONE])(
  'axis labels are legible and whole at a width of $viewport.width',
  async (device) => {
    const url = reportOf(
      [
        [
          [0.02, 1],
          [0.03, 2],
          [0.01, 1],
        ],
      ],
      210,
    );
    const { page, untilDrawn } = await open(url, device, noteLabels);
    await untilDrawn();
    const labels = await page.evaluate(() => window.labels);
    expect(labels.map(({ text }) => text)).toEqual(
      expect.arrayContaining(['0.0001', expect.stringContaining('min')]),
    );
    expect(labels.filter(({ height, isWhole }) => height !== 11 || !isWhole)).toEqual([]);
  },
);

test("a cgroup's page keeps the zoom and has only its own totals, rates say what they are per, and names stay text", async () => {
  const [busy, sleepy] = ['"><img src=x onerror=alert(1)>&a=%2F#?', 'sleepy'];
  const cgroups = await createCgroups(host, [busy, sleepy]);
  const workload = await startWorkload();
  await cgroups.adopt(busy, workload.pid);
  await workload.spin();
  const cwd = temporaryTree();
  const each = ['--for-each-cgroup', `${cgroups.path('').slice(1)}.*`];
  const record = ['stat', '-a', '-e', 'task-clock,cs', ...each, '-I', '50', '--interval-count', '20'];
  expect(await runCli([...record, 'record', '-o', 'data'], { cwd })).toMatchObject({ status: 0 });
  expect(await runCli(['stat', 'report', '-i', 'data', '--html', 'page.html'], { cwd })).toMatchObject({
    status: 0,
  });

  const { page, faults, names, texts, drag, settings, untilDrawn } = await open(`file://${cwd}/page.html`);
  await untilDrawn();
  expect((await names()).map((name) => name.replace(/^.*?-\d+\//, ''))).toEqual([busy, sleepy]);
  expect(await texts('.targets tbody tr:last-child .number')).toEqual(['0 cores', '0/s']);
  await page.getByText('Rates are per second of elapsed time').waitFor();
  await page.locator('#totals').getByText('/sec of CPU time').waitFor();

  await drag(0.25, 0.5);
  await page.getByRole('button', { name: 'Reset zoom' }).waitFor();
  await page.locator('.targets').getByRole('link', { name: sleepy }).click();
  await page.getByRole('heading', { name: sleepy }).waitFor();
  expect(Object.keys(settings())).toEqual(['from', 'to']);
  const totals = () => texts('#totals tbody tr:visible td:first-child');
  expect(await totals()).toEqual([expect.stringContaining(sleepy), expect.stringContaining(sleepy)]);
  await page.getByRole('link', { name: 'Recording' }).click();
  await expect.poll(totals, PATIENCE).toHaveLength(4);
  expect(await page.locator('img').count()).toBe(0);
  expect(faults).toEqual([]);
});

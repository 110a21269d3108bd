import { join } from 'node:path';
import { hashSync } from 'bcryptjs';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { launchChromium } from '../../scripts/chromium.js';
import { runCli, startExporter } from '../support/exporter.js';
import { host } from '../support/machine.js';
import { temporaryTree } from '../support/tree.js';
import { startWorkload } from '../support/workload.js';
import { createCgroups, TEST_CGROUPS } from './support/cgroups.js';

const PATIENCE = { timeout: 60_000 };
const TASK = '<img src=x>';
const VICTIM = '"><img src=x onerror=alert(1)>&a=%2F#?';
const HOG = "<b>hog\u202e'";
const SHOWN_HOG = "<b>hog\\u202e'";

let browser: Awaited<ReturnType<typeof launchChromium>>;
beforeAll(async () => {
  browser = await launchChromium();
});
afterAll(() => browser?.close());

/** `faults` has what a page must never do: log an error, break its policy, open a dialog or ask another host. */
async function open(url: string, options = {}) {
  const page = await browser.newPage(options);
  onTestFinished(() => page.close());
  page.setDefaultTimeout(PATIENCE.timeout);
  const faults: string[] = [];
  page.on('console', (message) => faults.push(message.text()));
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('dialog', (dialog) => faults.push(dialog.message()));
  page.on(
    'request',
    (request) => new URL(request.url()).host === new URL(url).host || faults.push(request.url()),
  );
  await page.goto(url);
  return { page, faults, names: () => page.locator('.targets tbody a').allTextContents() };
}

/** Two hostile cgroups whose tasks share a CPU. */
async function contend() {
  const cgroups = await createCgroups(host, [VICTIM, HOG]);
  for (const name of [VICTIM, HOG]) {
    const workload = await startWorkload();
    await cgroups.adopt(name, workload.pid);
    if (name === VICTIM) await workload.rename(TASK);
    await workload.pin(0);
    await workload.spin();
  }
  return cgroups;
}

async function serve(...flags: string[]) {
  const exporter = await startExporter([
    '--engine=bpf',
    '--interval=1s',
    '--cgroup.match',
    TEST_CGROUPS,
    ...flags,
  ]);
  await expect.poll(async () => (await host.get(`${exporter.url}/view.json`)).status, PATIENCE).not.toBe(503);
  return exporter;
}

/** Axes are grey, so only a line has colour. */
const hasLine = (canvas) => {
  const { data } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
  return data.some((red, at) => at % 4 === 0 && data[at + 3] > 200 && Math.abs(red - data[at + 2]) > 100);
};

test('clicks and keys lead from the host to a cgroup, its neighbour and its process, and names stay text', async () => {
  await contend();
  const exporter = await serve('--scope=host,core,cgroup,process');
  const { page, faults, names } = await open(exporter.url);
  await expect.poll(() => page.locator('.plot canvas').first().evaluate(hasLine), PATIENCE).toBe(true);
  await page.locator('.heatmap').getByText('Socket 0').waitFor();

  await page.getByRole('button', { name: 'Name' }).click();
  await expect.poll(names, PATIENCE).toEqual([VICTIM, SHOWN_HOG]);
  await page.getByRole('button', { name: 'Name' }).click();
  await expect.poll(names, PATIENCE).toEqual([SHOWN_HOG, VICTIM]);
  await page.keyboard.press('/');
  await page.keyboard.type('ONERROR');
  await expect.poll(names, PATIENCE).toEqual([VICTIM]);
  await page.locator('.targets .badge').getByText('Waiting for a CPU').waitFor();
  await page.keyboard.press('ArrowDown');
  await page.keyboard.press('Enter');

  await page.getByRole('heading', { name: VICTIM }).waitFor();
  const shared = await open(page.url(), { viewport: { width: 360, height: 700 }, colorScheme: 'dark' });
  await shared.page.locator('.finding').getByText('Waiting for a CPU', { exact: true }).waitFor();
  await expect.poll(shared.names, PATIENCE).toEqual([TASK]);
  expect(await shared.page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
  const backgroundOf = (each) => each.evaluate(() => getComputedStyle(document.body).backgroundColor);
  expect(await backgroundOf(shared.page)).not.toBe(await backgroundOf(page));
  await shared.page
    .getByRole('region', { name: 'It waited behind' })
    .getByRole('link', { name: SHOWN_HOG })
    .click();
  await shared.page.getByRole('heading', { name: SHOWN_HOG }).waitFor();

  await page.locator('.targets tbody td').last().click();
  await page.getByRole('heading', { name: TASK, exact: true }).waitFor();
  expect(await page.locator('.trail a').allTextContents()).toEqual(['Host', VICTIM]);
  await page.keyboard.press('Escape');
  await page.getByRole('heading', { name: 'Host' }).waitFor();
  expect(await page.locator('img').count()).toBe(0);
  expect([...faults, ...shared.faults]).toEqual([]);

  await exporter.stop();
  await page.getByRole('alert').getByText('does not answer').waitFor();
  expect(await page.locator('.plot canvas').first().evaluate(hasLine)).toBe(true);
});

test('behind a password, the status is a tab, and the whole page without scripts', async () => {
  await contend();
  const file = join(
    temporaryTree({ 'web.yaml': `basic_auth_users: { me: "${hashSync('secret', 4)}" }` }),
    'web.yaml',
  );
  const { url } = await serve('--web.config.file', file);
  for (const path of ['/view.js', '/view.json']) expect((await host.get(url + path)).status).toBe(401);
  const withPassword = url.replace('//', '//me:secret@');

  const { page } = await open(withPassword);
  await page.getByRole('heading', { name: 'Host' }).waitFor();
  expect(await page.locator('#events').isVisible()).toBe(false);
  await page.getByRole('link', { name: 'Status' }).click();
  await page.locator('#events').waitFor();

  const plain = await open(withPassword, { javaScriptEnabled: false });
  expect(await plain.page.locator('#events').isVisible()).toBe(true);
  expect(await plain.page.locator('#busiest .name').allTextContents()).toContainEqual(
    expect.stringContaining(VICTIM),
  );
  expect(await plain.page.locator('img').count()).toBe(0);
});

test('a report opens from a file, with charts that zoom and a page for each cgroup', async () => {
  const cgroups = await contend();
  const cwd = temporaryTree();
  const each = ['--for-each-cgroup', `${cgroups.path('').slice(1)}.*`];
  const record = ['stat', '-a', '-e', 'task-clock,cs', ...each, '-I', '50', '--interval-count', '20'];
  expect(await runCli([...record, 'record', '-o', 'data'], { cwd })).toMatchObject({ status: 0 });
  expect(await runCli(['stat', 'report', '-i', 'data', '--html', 'page.html'], { cwd })).toMatchObject({
    status: 0,
  });

  const { page, faults, names } = await open(`file://${cwd}/page.html`);
  await expect.poll(() => page.locator('.plot canvas').first().evaluate(hasLine), PATIENCE).toBe(true);
  expect((await names()).map((name) => name.replace(/^.*?-\d+\//, '')).sort()).toEqual([VICTIM, SHOWN_HOG]);
  const { x, y, width } = await page.locator('.u-over').first().boundingBox();
  await page.mouse.move(x + width / 4, y + 10);
  await page.mouse.down();
  await page.mouse.move(x + width / 2, y + 10, { steps: 3 });
  await page.mouse.up();
  await page.getByRole('button', { name: / s to .* s/ }).waitFor();
  await page.locator('.targets').getByRole('link', { name: SHOWN_HOG }).click();
  await page.getByRole('heading', { name: SHOWN_HOG }).waitFor();
  expect(page.url()).toMatch(/\?from=[\d.]+&to=[\d.]+$/);
  expect(await page.locator('img').count()).toBe(0);
  expect(faults).toEqual([]);
});

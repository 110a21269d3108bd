import { join } from 'node:path';
import { hashSync } from 'bcryptjs';
import { expect, test } from 'vitest';
import { host } from '../support/machine.js';
import { temporaryTree } from '../support/tree.js';
import { startWorkload } from '../support/workload.js';
import { PATIENCE, serveView, useBrowser } from './support/browser.js';
import { createCgroups } from './support/cgroups.js';

const TASK = '<img src=x>';
const VICTIM = '"><img src=x onerror=alert(1)>&a=%2F#?';
const HOG = "<b>hog\u202e'";
const SHOWN_HOG = "<b>hog\\u202e'";

const open = useBrowser();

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
}

test('clicks and keys lead from the host to a cgroup, its neighbour and its process, and names stay text', async () => {
  await contend();
  const exporter = await serveView(['--scope=host,core,cgroup,process']);
  const { page, faults, names, untilDrawn } = await open(exporter.url);
  await untilDrawn();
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
    .locator('.target', { hasText: SHOWN_HOG })
    .getByRole('link')
    .click();
  await shared.page.locator('.trail').getByRole('link', { name: SHOWN_HOG }).waitFor();

  await page.locator('.targets tbody td').last().click();
  await page.getByRole('heading', { name: TASK, exact: true }).waitFor();
  expect(await page.locator('.trail a').allTextContents()).toEqual(['Host', VICTIM]);
  await page.keyboard.press('Escape');
  await page.getByRole('heading', { name: 'Host' }).waitFor();
  expect(await page.locator('img').count()).toBe(0);
  expect([...faults, ...shared.faults]).toEqual([]);

  await exporter.stop();
  await page.getByRole('alert').getByText('does not answer').waitFor();
  await untilDrawn();
});

test('behind a password, the status is a tab, and the whole page without scripts', async () => {
  await contend();
  const file = join(
    temporaryTree({ 'web.yaml': `basic_auth_users: { me: "${hashSync('secret', 4)}" }` }),
    'web.yaml',
  );
  const { url } = await serveView(['--web.config.file', file]);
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

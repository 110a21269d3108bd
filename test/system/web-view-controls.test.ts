import { afterAll, beforeAll, expect, test } from 'vitest';
import { startWorkload } from '../support/workload.js';
import { WORKLOAD_NAME } from '../support/workload-binary.js';
import { DEVICES, PATIENCE, PHONE, serveView, useBrowser } from './support/browser.js';

const CHILDREN = 20;

const open = useBrowser();
let [exporter, workload] = [];
beforeAll(async () => {
  workload = await startWorkload({ keep: true });
  await workload.spawnIdleChildren(CHILDREN);
  exporter = await serveView(['--scope=host,core,process', '--process.match', WORKLOAD_NAME], { keep: true });
});
afterAll(() => Promise.all([exporter?.stop(), workload?.exit()]));

const latestTime = async () => (await (await fetch(`${exporter.url}/view.json`)).json()).times.at(-1);

test('j goes on past the rows that are shown at first', async () => {
  const { page } = await open(`${exporter.url}/#/?tab=process&sort=name`);
  await page.getByRole('button', { name: 'Show more' }).waitFor();
  for (let row = 0; row < CHILDREN; row++) await page.keyboard.press('j');
  expect(await page.evaluate(() => document.activeElement.closest('tr').sectionRowIndex)).toBe(CHILDREN - 1);
});

test.for(DEVICES)('on %s, the way back keeps the tab, the order and the search', async ([, device]) => {
  const left = { tab: 'core', sort: 'name', order: 'reverse', find: 'core' };
  const { page, press, settings } = await open(`${exporter.url}/#/?${new URLSearchParams(left)}`, device);
  const host = page.getByRole('heading', { name: 'Host' });
  await press(page.locator('.targets tbody a').first());
  await page.locator('.trail').waitFor();
  if (device.hasTouch) await press(page.getByRole('link', { name: 'Host' }));
  else await page.keyboard.press('Escape');
  await host.waitFor();
  expect(settings()).toEqual(left);

  await press(page.getByRole('link', { name: 'Status' }));
  await press(page.getByRole('link', { name: 'Live' }));
  await host.waitFor();
  expect(settings()).toEqual(left);
});

test('a tap on a chart leaves the figures moving', async () => {
  const { page, texts, untilDrawn, settings } = await open(exporter.url, PHONE);
  await untilDrawn();
  await page.locator('.u-over').first().tap();
  await page.evaluate(
    () => new Promise((drawn) => requestAnimationFrame(() => requestAnimationFrame(drawn))),
  );
  const [before] = await texts('.covered');
  expect(before).toContain('Figures cover');
  await page.locator('.covered', { hasText: 'Figures cover', hasNotText: before }).waitFor();
  expect(settings()).toEqual({});
});

test('keys zoom in, move and zoom out', async () => {
  const { page, settings, untilDrawn } = await open(exporter.url);
  await untilDrawn();
  async function zoomAfter(key: string) {
    await page.keyboard.press(key);
    const { from, to } = settings();
    return { to: Number(to), span: to - from };
  }
  await page.keyboard.press('p');
  await page.getByRole('button', { name: 'Paused' }).waitFor();
  const half = await zoomAfter('+');
  expect(half.to).toBeCloseTo(Number(settings().until), 1);
  const near = (value: number) => expect.closeTo(value, 1);
  expect(await zoomAfter('[')).toEqual({ to: near(half.to - half.span / 2), span: near(half.span) });
  expect(await zoomAfter(']')).toEqual({ to: near(half.to), span: near(half.span) });
  await page.keyboard.press('-');
  expect(Object.keys(settings())).toEqual(['until']);
});

test.for(DEVICES)(
  'on %s, a pause holds for another tab, order and target, and in the address',
  async ([, device]) => {
    const { page, press, texts, settings, faults } = await open(exporter.url, device);
    await press(page.getByRole('button', { name: 'Live' }));
    await page.getByRole('button', { name: 'Paused' }).waitFor();
    await expect.poll(latestTime, PATIENCE).toBeGreaterThan(Number(settings().until));
    const covered = await texts('.covered');

    await press(page.getByRole('button', { name: 'Cores' }));
    await page.getByRole('button', { name: 'Cores', pressed: true }).waitFor();
    await press(page.getByRole('button', { name: 'Name' }));
    expect(await texts('.covered')).toEqual(covered);
    await press(page.locator('.targets tbody a').first());
    await page.locator('.trail').waitFor();
    await page.reload();
    await page.getByRole('button', { name: 'Paused' }).waitFor();
    if (!device.hasTouch) await page.mouse.move(0, 0);
    await expect.poll(() => texts('.covered'), PATIENCE).toEqual(covered);

    await press(page.getByRole('button', { name: 'Paused' }));
    await page.locator('.covered', { hasText: 'Figures cover', hasNotText: covered[0] }).waitFor();
    expect(faults).toEqual([]);
  },
);

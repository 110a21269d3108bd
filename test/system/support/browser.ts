import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { launchChromium } from '../../../scripts/chromium.js';
import { type ExporterOptions, startExporter } from '../../support/exporter.js';
import { host } from '../../support/machine.js';
import { TEST_CGROUPS } from './cgroups.js';

export const PATIENCE = { timeout: 60_000 };
export const DESKTOP = { viewport: { width: 1280, height: 900 } };
export const PHONE = {
  viewport: { width: 360, height: 700 },
  deviceScaleFactor: 2,
  isMobile: true,
  hasTouch: true,
};
export const DEVICES = [
  ['a desktop', DESKTOP],
  ['a phone', PHONE],
] as const;

/** An exporter of the tests' cgroups whose first window has closed. */
export async function serveView(flags: string[], options: ExporterOptions = {}) {
  const exporter = await startExporter(
    ['--engine=bpf', '--interval=1s', '--cgroup.match', TEST_CGROUPS, ...flags],
    options,
  );
  while ((await host.get(`${exporter.url}/view.json`)).status === 503) await host.sleep(100);
  return exporter;
}

/** Axes are grey, so only a line has colour. */
const hasLine = (canvas) => {
  const { data } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
  return data.some((red, at) => at % 4 === 0 && data[at + 3] > 200 && Math.abs(red - data[at + 2]) > 100);
};

/** From one share of the first chart's width to another, with a finger if the device has a touch screen. */
async function drag(page, hasTouch: boolean, from: number, to: number) {
  const chart = page.locator('.u-over').first();
  await chart.scrollIntoViewIfNeeded();
  const box = await chart.boundingBox();
  const [start, ...rest] = [0, 0.5, 1].map((part) => ({
    x: box.x + box.width * (from + (to - from) * part),
    y: box.y + 10,
  }));
  if (hasTouch) {
    const session = await page.context().newCDPSession(page);
    const touch = (type, ...touchPoints) => session.send('Input.dispatchTouchEvent', { type, touchPoints });
    await touch('touchStart', start);
    for (const point of rest) await touch('touchMove', point);
    await touch('touchEnd');
  } else {
    await page.mouse.move(start.x, start.y);
    await page.mouse.down();
    for (const { x, y } of rest) await page.mouse.move(x, y);
    await page.mouse.up();
    await page.mouse.move(0, 0);
  }
}

/** One Chromium for the current file. It gives a function that opens a page for the current test. */
export function useBrowser() {
  let browser: Awaited<ReturnType<typeof launchChromium>>;
  beforeAll(async () => {
    browser = await launchChromium();
  });
  afterAll(() => browser?.close());

  return async function open(url: string, options = {}, beforeScripts?: () => void) {
    const page = await browser.newPage(options);
    onTestFinished(() => page.close());
    page.setDefaultTimeout(PATIENCE.timeout);
    /** What a page must never do: log an error, break its policy, open a dialog or ask another host. */
    const faults: string[] = [];
    page.on('console', (message) => faults.push(message.text()));
    page.on('pageerror', (error) => faults.push(error.message));
    page.on('dialog', (dialog) => faults.push(dialog.message()));
    page.on(
      'request',
      (request) => new URL(request.url()).host === new URL(url).host || faults.push(request.url()),
    );
    if (beforeScripts) await page.addInitScript(beforeScripts);
    await page.goto(url);
    const texts = (selector: string) => page.locator(selector).allTextContents();
    return {
      page,
      faults,
      texts,
      names: () => texts('.targets tbody a'),
      /** The settings in the address. */
      settings: () => Object.fromEntries(new URLSearchParams(page.url().split('?')[1])),
      press: (locator) => (options.hasTouch ? locator.tap() : locator.click()),
      drag: (from: number, to: number) => drag(page, options.hasTouch, from, to),
      untilDrawn: () =>
        expect.poll(() => page.locator('.plot canvas').first().evaluate(hasLine), PATIENCE).toBe(true),
    };
  };
}

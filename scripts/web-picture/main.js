// Makes docs/web.png from a real run, in a little over two minutes. It needs root, two quiet CPUs and Chromium.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { launchChromium } from '../chromium.js';
import { SERVICES, SLICE, startServices } from './services.js';

/** The encoder is then busy for the second time, and the backup for the first. */
const RUN_MS = 126_000;

process.chdir(fileURLToPath(new URL('../..', import.meta.url)));
const interruption = new AbortController();
process.on('SIGINT', () => interruption.abort());
const stopServices = await startServices();
// The picture is to show no real host's name, and no other process.
const exporter = spawn('unshare', [
  ...['--uts', 'sh', '-c', 'hostname demo && exec "$@"', 'sh', process.execPath, 'bin/hwc-exporter.js'],
  ...['--web.listen-address=127.0.0.1:0', '--interval=2s', '--scope=host,core,cgroup,process'],
  `--cgroup.match=^${SLICE}/`,
  `--process.match=^(${Object.keys(SERVICES).join('|')})$`,
]);
const exited = once(exporter, 'exit');
try {
  let address;
  for await (const line of createInterface({ input: exporter.stderr })) {
    address = /msg=listening address=(\S+)/.exec(line)?.[1];
    if (address) break;
    console.error(line);
  }
  if (!address) throw new Error('the exporter did not start');
  await setTimeout(RUN_MS, undefined, { signal: interruption.signal });
  // The data is taken first, so that the browser's own start is not in it.
  const answer = await fetch(`http://${address}/view.json`);
  const headers = { 'Hwc-Exporter-Started': answer.headers.get('Hwc-Exporter-Started') ?? '' };
  const json = await answer.json();

  const browser = await launchChromium();
  const page = await browser.newPage({ viewport: { width: 1200, height: 900 }, colorScheme: 'dark' });
  await page.route('**/view.json*', (route) => route.fulfill({ headers, json }));
  await page.goto(`http://${address}/`);
  await page.locator('.plot canvas').first().waitFor();
  const { y = 0, height = 0 } = (await page.locator('.targets').boundingBox()) ?? {};
  await page.screenshot({
    path: 'docs/web.png',
    fullPage: true,
    clip: { x: 0, y: 0, width: 1200, height: y + height + 12 },
  });
  await browser.close();
} finally {
  exporter.kill();
  await exited;
  await stopServices();
}

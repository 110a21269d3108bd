import { once } from 'node:events';
import { createServer, get } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { host } from '../support/machine.js';
import { startWorkload } from '../support/workload.js';
import { DEVICES, serveView, useBrowser } from './support/browser.js';
import { createCgroups } from './support/cgroups.js';

const open = useBrowser();

/** `intercept` is given each request for data, with a function that passes it on. */
async function startProxy(upstream: string) {
  const proxy = { url: '', upstream, intercept: undefined };
  const server = createServer((request, response) => {
    const pass = () =>
      get(proxy.upstream + request.url, { agent: false }, (answer) =>
        answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
      ).on('error', () => response.writeHead(502).end());
    if (proxy.intercept && request.url.startsWith('/view.json')) proxy.intercept(response, pass);
    else pass();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  proxy.url = `http://127.0.0.1:${server.address().port}/`;
  return proxy;
}

const openOnAll = (url: string) => Promise.all(DEVICES.map(([, device]) => open(url, device)));
const allShow = (pages, selector: string, text: string | RegExp) =>
  Promise.all(pages.map(({ page }) => page.locator(selector).getByText(text).first().waitFor()));

test("a proxy's errors and slow answers are never taken for live data", async () => {
  const proxy = await startProxy((await serveView([])).url);
  const held = [];
  const hold = () => {
    proxy.intercept = (_, pass) => held.push(pass);
  };
  const release = () => {
    proxy.intercept = undefined;
    for (const pass of held.splice(0)) pass();
  };
  hold();
  const pages = await openOnAll(proxy.url);
  await allShow(pages, '#view', 'Waiting for the exporter');
  release();
  await allShow(pages, '.clock', 'Live');
  hold();
  await allShow(pages, '.clock', 'Waiting');
  release();

  for (const [status, body] of [
    [502, ''],
    [504, '<html><h1>Gateway Time-out</h1></html>'],
    [200, '<html><h1>Log in</h1></html>'],
  ]) {
    proxy.intercept = (response) => response.writeHead(status).end(body);
    await allShow(pages, '[role=alert]', `HTTP status ${status}`);
    for (const { texts, untilDrawn } of pages) {
      expect(await texts('.state')).toEqual(['Not updating']);
      expect(await texts('[role=alert]')).toEqual([expect.not.stringContaining('<')]);
      await untilDrawn();
    }
  }
  release();
  await allShow(pages, '.clock', 'Live');
  for (const { texts } of pages) expect(await texts('[role=alert]')).toEqual([]);
});

test('a restart is announced, and takes the old findings away', async () => {
  const cgroups = await createCgroups(host, ['victim']);
  const workloads = [await startWorkload(), await startWorkload()];
  await cgroups.adopt('victim', workloads[0].pid);
  for (const workload of workloads) await workload.pin(0).then(workload.spin);
  const first = await serveView(['--scope=host,cgroup']);
  const proxy = await startProxy(first.url);
  const pages = await openOnAll(
    `${proxy.url}#/cgroup/${new URLSearchParams({ cgroup: cgroups.path('victim') })}`,
  );
  await allShow(pages, '.finding', 'Waiting for a CPU');

  await first.stop();
  for (const workload of workloads) await workload.exit();
  await cgroups.remove('victim');
  proxy.upstream = (await serveView(['--scope=host,cgroup'])).url;
  await allShow(pages, '[role=alert]', /restarted at \d\d:\d\d:\d\d/);
  for (const { page, texts, press } of pages) {
    expect(await texts('.finding')).toEqual([]);
    await press(page.getByRole('link', { name: 'Go to the overview' }));
  }
  await allShow(pages, '.clock', 'Live');
});

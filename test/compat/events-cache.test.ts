// A download is kept across upgrades, often on a host that cannot download again.
import { once } from 'node:events';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { machinePaths } from '../support/machines.js';
import { temporaryTree } from '../support/tree.js';
import { zen } from '../support/vendor-machines.js';
import { keepFile, releasedFiles, succeed } from './released.js';

/** Made-up files in the layout of Linux's pmu-events. Any other file has no events. */
const MIRROR = {
  '/arch/x86/mapfile.csv': 'AuthenticAMD-25-[[:xdigit:]],v1,amdzen3,core\n',
  '/arch/x86/amdzen3/core.json': JSON.stringify([{ EventName: 'work_done', EventCode: '0x11' }]),
};

function inCache(cache: string, args: string[]) {
  const { procfs, sysfs } = machinePaths(zen(25, 1));
  const env = { HWC_EXPORTER_EVENTS_CACHE: cache, NO_PROXY: '*', no_proxy: '*' };
  return succeed([...args, '--path.procfs', procfs, '--path.sysfs', sysfs], { env });
}

test('the events that a release downloaded are still found', async () => {
  const server = createServer(({ url }, response) => response.end(MIRROR[url] ?? '[]'));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const fresh = temporaryTree();
  await inCache(fresh, [
    'download-events',
    '--mirror',
    `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
  ]);
  const files = readdirSync(fresh, { recursive: true, encoding: 'utf8' })
    .filter((name) => statSync(join(fresh, name)).isFile())
    .map((name) => [name, readFileSync(join(fresh, name), 'utf8')]);
  // One file holds the tree, because root refuses a cache whose modes come from a checkout.
  keepFile('events-cache.json', `${JSON.stringify(Object.fromEntries(files), null, 2)}\n`);

  for (const { path } of releasedFiles(/^events-cache\.json$/)) {
    const cache = temporaryTree(JSON.parse(readFileSync(path, 'utf8')));
    const { stdout } = await inCache(cache, ['list', '--encode', 'work_done']);
    expect(JSON.parse(stdout), path).toMatchObject({ event: 'work_done', config: '0x11' });
  }
});

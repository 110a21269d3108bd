import { chmodSync, chownSync, symlinkSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { EventCatalog } from '../../src/events/catalog.js';
import { cacheOf, lookUpCache } from '../../src/events/vendor/cache.js';
import { parseCpuId } from '../../src/events/vendor/cpu-id.js';
import { store } from '../../src/events/vendor/download/store.js';
import { hostScreens } from '../../src/screens/host-screens.js';
import { machinePaths } from '../support/machines.js';
import { temporaryTree } from '../support/tree.js';
import { sapphireRapids } from '../support/vendor-machines.js';

const SYSTEM = '/var/cache/hwc-exporter/events';
const cpu = parseCpuId('GenuineIntel-6-8F');

const download = (folder: string, pattern = 'GenuineIntel-6-8F', events = '[]') => ({
  [`${folder}/mapfile.csv`]: `${pattern},v1,chip,core`,
  [`${folder}/chip/a.json`]: events,
});

test.each([
  [{ HOME: '/home/a' }, 1000, ['/home/a/.cache/hwc-exporter/events', SYSTEM]],
  [{ HOME: '/home/a', XDG_CACHE_HOME: '/c' }, 1000, ['/c/hwc-exporter/events', SYSTEM]],
  [{ XDG_CACHE_HOME: 'relative' }, 1000, [SYSTEM]],
  [{ HOME: '/home/a', XDG_CACHE_HOME: '/c' }, 0, [SYSTEM]],
  [{ HOME: '/home/a', HWC_EXPORTER_EVENTS_CACHE: '/e' }, 0, ['/e']],
])('with %o, user %i looks in %s', (env, uid, directories) => {
  expect(cacheOf(env, uid)).toEqual({ directories, isForRoot: uid === 0 });
});

test('the latest finished download for this CPU is used, from the first cache that has one', () => {
  const root = temporaryTree({
    ...download('own/other', 'GenuineIntel-6-55'),
    ...download('own/.unfinished'),
    ...download('system/earlier'),
    ...download('system/later'),
  });
  utimesSync(join(root, 'system/earlier'), 1, 1);
  const directories = ['missing', 'own', 'system'].map((name) => join(root, name));
  expect(lookUpCache({ directories, isForRoot: false }, cpu)).toEqual({
    directory: join(root, 'system/later'),
  });
});

test.for([
  ['above', (path) => chmodSync(path, 0o777)],
  ['above/cache', (path) => chmodSync(path, 0o1777)],
  ['above/cache/x/chip', (path) => chmodSync(path, 0o775)],
  ['above/cache/x/chip/a.json', (path) => chownSync(path, 1234, 0)],
  ['above/cache/x/chip/link.json', (path) => symlinkSync('a.json', path)],
])('root neither reads nor writes a cache where another user can change %s', ([name, open]) => {
  const umask = process.umask(0o022);
  const root = temporaryTree(download('above/cache/x'));
  process.umask(umask);
  const cache = { directories: [join(root, 'above/cache')], isForRoot: true };
  // What any other user makes is open to that user already.
  let path = root;
  if (process.geteuid() === 0) {
    expect(lookUpCache(cache, cpu)).toEqual({ directory: join(root, 'above/cache/x') });
    path = join(root, name);
    open(path);
  }
  const reason = `another user can write to "${path}`;
  expect(() => new EventCatalog(machinePaths(sapphireRapids()), { cache }).parse('work.done')).toThrow(
    reason,
  );
  expect(() => store(cache, new Map(), cpu)).toThrow(reason);
});

test("the cache is not read for perf's names or the built-in screens, nor beside --events.dir", () => {
  const root = temporaryTree({ ...download('cache/x', '.*', 'damaged'), ...download('given') });
  const cache = { directories: [join(root, 'cache')], isForRoot: false };
  const paths = machinePaths(sapphireRapids());
  const catalog = new EventCatalog(paths, { cache });
  expect(catalog.parse('task-clock,cycles:u,r1a8,cpu/event=0x3c/,msr/tsc/')).toHaveLength(5);
  expect(
    hostScreens(catalog)
      .map(({ unavailable }) => unavailable)
      .join(),
  ).not.toContain('JSON');
  expect(() => catalog.parse('work.done')).toThrow('not valid JSON');
  expect(new EventCatalog(paths, { cache, eventsDir: join(root, 'given') }).has('work.done')).toBe(false);
});

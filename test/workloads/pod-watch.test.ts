import { rmSync, writeFileSync } from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { createLog } from '../../src/support/log.js';
import { PodWatch, pauseMs } from '../../src/workloads/kubernetes/pod-watch.js';
import { WatchHealth } from '../../src/workloads/kubernetes/watch-health.js';
import { PodDirectory } from '../../src/workloads/pod-directory.js';
import { NODE, podObject, startApiServer } from '../support/api-server.js';
import { createAuthority } from '../support/certificates.js';

const until = (probe: () => unknown) => expect.poll(probe, { timeout: 20_000, interval: 5 });

/** `rounds` has the argument of each pause, and `upInPauses` the health during it. */
async function watching({ flags }, patienceMs = 20_000) {
  const settings = {
    apiServer: flags['kubernetes.api-server'],
    tokenFile: flags['kubernetes.token-file'],
    caFile: flags['kubernetes.ca-file'],
    nodeName: NODE,
    podLabels: [],
  };
  const [directory, health, logged, rounds] = [new PodDirectory(), new WatchHealth(), [], []];
  const log = createLog('warn', 'logfmt', (line) => logged.push(line));
  const upInPauses = [];
  const watch = new PodWatch(settings, directory, health, log, (round) => {
    rounds.push(round);
    queueMicrotask(() => upInPauses.push(health.up));
    return 5;
  });
  onTestFinished(() => watch.stop());
  await watch.start(patienceMs);
  return { health, logged, rounds, upInPauses, names: () => directory.current().map(({ name }) => name) };
}

test('it lists page by page, watches from there, and resumes from a bookmark without a new list', async () => {
  const api = await startApiServer(['a', 'b', 'c'].map((name) => podObject(name)));
  api.pageSize = 2;
  const { names, health } = await watching(api);
  expect(names()).toEqual(['a', 'b', 'c']);
  await api.send('ADDED', podObject('d'));
  await api.send('DELETED', podObject('a'));
  const bookmark = await api.send('BOOKMARK');
  await api.endWatch();
  await api.openWatch();
  expect(names()).toEqual(['b', 'c', 'd']);
  expect(api.requests).toMatchObject([
    { limit: '100', resourceVersion: '0' },
    { continue: '2' },
    { watch: 'true', allowWatchBookmarks: 'true', resourceVersion: '100' },
    { watch: 'true', resourceVersion: bookmark },
  ]);
  expect(health).toMatchObject({ up: true, lists: 1, events: 2 });
});

test('an event may arrive in pieces, cut inside a character', async () => {
  const api = await startApiServer();
  const { names } = await watching(api);
  const watch = await api.openWatch();
  for (const byte of Buffer.from(`\n${JSON.stringify({ type: 'ADDED', object: podObject('é') })}\n`)) {
    watch.write(Buffer.from([byte]));
  }
  await until(names).toEqual(['é']);
});

test('410 Gone, as an event, to a watch or to a page, brings a new list and is no error', async () => {
  const api = await startApiServer([podObject('old')]);
  const { names, health, logged } = await watching(api);
  await api.openWatch();
  api.pods = [podObject('a'), podObject('b')];
  api.pageSize = 1;
  const refusals = new Set(['continue', 'watch']);
  api.intercept = (query, response) =>
    Object.keys(query).some((key) => refusals.delete(key)) && response.writeHead(410).end();
  await api.send('ERROR', { code: 410 });
  await until(() => health.lists).toBe(3);
  expect([names(), logged, refusals.size]).toEqual([['a', 'b'], [], 0]);
});

const TOO_NEW = 'Timeout: Too large resource version: 101, current: 7';

test.for([
  ['is answered', 200, '', []],
  ['times out at a proxy', 504, 'upstream timed out', [{ resourceVersion: '101' }]],
  ['is too old', 410, 'too old resource version', [{ limit: '100' }]],
  ['is too new', 504, TOO_NEW, [{ limit: '100' }]],
] as const)(
  'after a 410 it waits, and lists from the last version with no limit; that list %s',
  async ([, status, message, retries]) => {
    const api = await startApiServer();
    const { health, rounds } = await watching(api);
    await api.send('BOOKMARK');
    const lists = () => api.requests.filter(({ watch }) => !watch).map(({ fieldSelector, ...rest }) => rest);
    api.intercept = ({ watch }, response) =>
      status !== 200 &&
      !watch &&
      lists().length === 2 &&
      response.writeHead(status).end(JSON.stringify({ message }));
    await api.send('ERROR', { code: 410 });
    await until(() => health.lists).toBe(2);
    expect(lists().slice(1)).toEqual([{ resourceVersion: '101' }, ...retries]);
    expect([pauseMs(rounds[0], 0), pauseMs(rounds[0], 1)]).toEqual([1000, 2000]);
  },
);

test.for([
  [410, 'too old resource version'],
  [504, TOO_NEW],
] as const)(
  'after an outage, a %i brings a list at once, and the watch is down until then',
  async ([code, message]) => {
    const api = await startApiServer();
    const { health, rounds, upInPauses, names } = await watching(api);
    await api.openWatch();
    api.pods = [podObject('new')];
    // As the real server does after a restart, it accepts the watch and refuses in the first event.
    api.intercept = ({ watch }, response) => {
      if (health.errors.connection < 10) return response.destroy();
      if (!watch || health.lists > 1) return false;
      return response.end(`${JSON.stringify({ type: 'ERROR', object: { code, message } })}\n`);
    };
    await api.endWatch();
    await until(names).toEqual(['new']);
    expect(pauseMs(rounds.at(-1), 1)).toBe(2000);
    expect(upInPauses.slice(1)).not.toContain(true);
    expect(health.up).toBe(true);
  },
);

test('lists that each expire at once come ever more slowly', async () => {
  const api = await startApiServer();
  api.intercept = ({ watch }, response) => watch && response.writeHead(410).end();
  const { health, rounds } = await watching(api);
  await until(() => health.lists).toBeGreaterThan(3);
  expect(rounds.slice(0, 3)).toEqual([2, 3, 4]);
});

test('a server that ends each watch at once is not taken for healthy', async () => {
  const api = await startApiServer();
  api.intercept = ({ watch }, response) => watch && response.end();
  const { health, logged, upInPauses } = await watching(api);
  await until(() => health.errors.response).toBeGreaterThan(2);
  expect(upInPauses).not.toContain(true);
  expect(logged).toEqual([expect.stringContaining('ended the watch at once')]);
});

test('watches that a proxy cuts every 50 s are resumed at once', async () => {
  vi.useFakeTimers({ toFake: ['performance'] });
  onTestFinished(() => void vi.useRealTimers());
  const api = await startApiServer();
  const { health, rounds } = await watching(api);
  for (const count of [1, 2, 3]) {
    await api.send('ADDED', podObject('web'));
    await until(() => health.events).toBe(count);
    vi.advanceTimersByTime(50_000);
    await api.endWatch();
  }
  await until(() => rounds).toEqual([0, 0, 0]);
});

test('a rotated token is picked up', async () => {
  const api = await startApiServer();
  const { health } = await watching(api);
  await api.openWatch();
  api.token = 'second-token';
  await api.endWatch();
  await until(() => health.errors.unauthorized).toBeGreaterThan(0);
  writeFileSync(api.flags['kubernetes.token-file'], 'second-token');
  await until(() => health.up).toBe(true);
});

const answering = (answer) => (api) => {
  api.intercept = (_, response) => answer(response);
};

test.each([
  [
    'tls',
    (api) => writeFileSync(api.flags['kubernetes.ca-file'], createAuthority('other').cert),
    "cluster's CA",
  ],
  ['credentials', (api) => writeFileSync(api.flags['kubernetes.ca-file'], ''), 'holds no PEM'],
  ['credentials', (api) => rmSync(api.flags['kubernetes.token-file']), 'no such file'],
  ['forbidden', answering((response) => response.writeHead(403).end('{"message":"denied"}')), '403: denied'],
  ['response', answering((response) => response.end('<html>')), 'not JSON'],
  ['response', answering((response) => response.end('{}')), 'not a list of pods'],
  ['connection', answering((response) => response.destroy()), 'network policy'],
])(
  'a %s failure is counted, logged once and retried ever more slowly (%#)',
  async (reason, sabotage, words) => {
    const api = await startApiServer([podObject('web')]);
    sabotage(api);
    const { health, logged, rounds, names } = await watching(api);
    await until(() => health.errors[reason]).toBeGreaterThan(2);
    expect([health.up, names(), rounds.slice(0, 3)]).toEqual([false, [], [0, 1, 2]]);
    expect(logged).toEqual([expect.stringContaining(words)]);
    expect(logged[0]).not.toContain(api.token);
    if (reason === 'tls' || reason === 'credentials') expect(api.requests).toEqual([]);
  },
);

test('a server that does not answer holds the start up only so long', async () => {
  const api = await startApiServer();
  api.intercept = () => true;
  expect((await watching(api, 20)).health).toMatchObject({ up: false, lists: 0 });
});

test('pauses double up to half a minute, and half of each is chance', () => {
  expect([pauseMs(0, 0), pauseMs(0, 1), pauseMs(3, 1), pauseMs(5000, 0), pauseMs(5000, 1)]).toEqual([
    250, 500, 4000, 15_000, 30_000,
  ]);
});

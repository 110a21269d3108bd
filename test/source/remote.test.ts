// top --url and why --url, against made-up history behind the real route, and against servers that are not ours.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect, onTestFinished, test, vi } from 'vitest';
import { liveRoutes } from '../../src/export/live/routes.js';
import { runCli } from '../support/exporter.js';
import { busy, waited, windows } from '../support/windows.js';

const HOSTILE = 'h\x1b[2J$(id)';

async function listen(answer) {
  const server = createServer(async (request, response) => {
    const { status = 200, headers = {}, body } = await answer(new URL(request.url, 'http://x'), request);
    response.writeHead(status, headers).end(Array.isArray(body) ? Buffer.concat(body) : body);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

/** Five minutes, which end now. In the second, a process that has since ended was in the way of /web. */
async function exporter() {
  const { close, recorder } = await windows();
  let endSeconds = 0;
  for (let window = 0; window < 30; window++) {
    const isHogging = window >= 6 && window < 12;
    const web = [isHogging ? 0.5 : 1, { waiting: isHogging ? 0.5 : 0, rates: { 'context-switches': 40 } }];
    const hog = busy({ pid: '8', comm: HOSTILE }, 0.5, { ended: window === 11 });
    endSeconds = close(
      {
        host: [busy({}, 1)],
        cgroup: [busy({ cgroup: '/web' }, ...web)],
        process: [busy({ pid: '7', comm: 'web' }, ...web), ...(isHogging ? [hog] : [])],
      },
      {
        waits: isHogging
          ? [waited({ pid: 7, comm: 'web', cgroup: '/web' }, { pid: 8, comm: HOSTILE }, 5)]
          : [],
      },
    );
  }
  const clock = vi.spyOn(Date, 'now').mockReturnValue(endSeconds * 1000);
  onTestFinished(() => clock.mockRestore());
  const routes = new Map(liveRoutes(recorder, { withoutSeries: () => [] }));
  const answer = ({ pathname, searchParams }) =>
    routes.get(pathname)?.answer(undefined, searchParams) ?? { status: 404 };
  return { url: await listen(answer), answer };
}

test('why --since names a neighbour that has ended, for that time only, and its name stays text', async () => {
  const { url } = await exporter();
  const why = (...flags) => runCli(['why', '--url', url, '--cgroup', 'web', ...flags]);
  const [past, now, all] = await Promise.all([
    why('--since', '4m', '--duration', '1m'),
    why('--json'),
    why('--since', '1h', '--json'),
  ]);
  expect(past.stdout.replace(/\s+/g, ' '), past.stderr).toMatch(
    /^cgroup \/web, over 60\.0 s from .* 50% of its time, mostly behind h\\x1b\[2J\$\(id\) \(pid 8, which has ended\)/,
  );
  expect(JSON.parse(now.stdout)).toMatchObject({
    seconds: 10,
    engine: 'bpf',
    time: { running: 1, queued: 0 },
  });
  expect(JSON.parse(all.stdout)).toMatchObject({
    seconds: 300,
    time: { queued: 0.1 },
    notes: [expect.stringContaining('goes back 5 min')],
  });
});

test('why says what that exporter has no series or scope for', async () => {
  const { url } = await exporter();
  const why = (...flags) => runCli(['why', '--url', url, ...flags]);
  expect(
    await Promise.all([
      why('--cgroup', '/wbe'),
      why('--pid', '9'),
      why('--pod', 'a/b'),
      why('--since', '1h', '--duration', '1m'),
    ]),
  ).toMatchObject([
    { status: 2, stderr: expect.stringContaining('did you mean "/web"?') },
    { status: 2, stderr: expect.stringContaining('--process.max') },
    { status: 1, stderr: expect.stringContaining('has no pod scope, only host, cgroup, process') },
    { status: 1, stderr: expect.stringContaining('has no window of that time') },
  ]);
});

test("top evaluates its own screen from that exporter's deltas, and says what is not counted there", async () => {
  const { url } = await exporter();
  const flags = ['-n', '1', '--format', 'json', '-e', 'cs,alignment-faults'];
  const { stdout, stderr } = await runCli(['top', '--url', `${url}/metrics`, ...flags]);
  expect(JSON.parse(stdout)).toMatchObject({
    pid: 7,
    name: 'web',
    seconds: 10,
    values: { '%CPU': 100, 'cs/s': 40, 'alignment-faults/s': null },
  });
  expect(stderr).toMatch(/that exporter does not count alignment-faults: .*--event/);
});

test('the route pages through single windows, and refuses a bad query', async () => {
  const { url } = await exporter();
  const get = (query) => fetch(`${url}/api/v1/windows?${query}`);
  const { windows: all, targets, hasMore } = await (await get('since=5m&scope=process')).json();
  expect([all.length, hasMore, targets.map(({ labels }) => labels.pid)]).toEqual([30, false, ['7', '8']]);
  expect((await (await get(`after=${all[27].endMs}`)).json()).windows.map(({ endMs }) => endMs)).toEqual(
    all.slice(28).map(({ endMs }) => endMs),
  );
  for (const [query, cause] of [
    ['since=10', 'add a unit'],
    ['scope=pods', 'scope: '],
    ['duration=1m', 'needs since'],
    ['from=1', 'no parameter'],
  ]) {
    const response = await get(query);
    expect([response.status, await response.text()]).toEqual([400, expect.stringContaining(cause)]);
  }
});

const edited = (edit) => async (answer, url) => {
  const json = JSON.parse(Buffer.concat((await answer(url)).body));
  edit(json);
  return { body: JSON.stringify(json) };
};

test.for([
  ['a page that is not ours', () => ({ body: '<html>Grafana</html>' }), 'is not an hwc-exporter'],
  ['an older exporter', () => ({ status: 404, body: 'Not found' }), 'upgrade that exporter'],
  ['a redirect to a login', () => ({ status: 302, headers: { location: '/login' } }), 'status 302'],
  [
    "a proxy's error page",
    () => ({ status: 502, headers: { 'content-type': 'text/html' }, body: '<h1>Bad</h1>' }),
    'answers with status 502\n',
  ],
  ['a password', () => ({ status: 401 }), 'needs a password'],
  [
    'another version',
    edited((json) => Object.assign(json, { version: 2 })),
    'version 2 of the format, and this program reads 1',
  ],
  [
    'a pid that is a command',
    edited((json) => Object.assign(json.targets[0].labels, { pid: '1; id' })),
    'cannot read, at targets.0.labels',
  ],
])('%s gives one clear line', async ([, reply, cause]) => {
  const { answer } = await exporter();
  const url = await listen((asked) => reply(answer, asked));
  for (const command of ['why', 'top'])
    expect(await runCli([command, '--url', url])).toMatchObject({
      status: 1,
      stdout: '',
      stderr: expect.stringContaining(cause),
    });
});

test.for([
  [['why', '--since', '1m'], '--since needs --url'],
  [['why', '--url', 'ftp://me:secret@127.0.0.1'], 'no HTTP address'],
  [['why', '--url', '127.0.0.1:1', '--', 'true'], 'cannot be watched with --url'],
  [['top', '--url', '127.0.0.1:1', '--engine', 'perf'], '--engine has no effect with --url'],
  [['top', '--url.ca-file', 'x'], 'needs --url'],
])('%j is refused', async ([args, cause]) => {
  const { status, stderr } = await runCli(args);
  expect([status, stderr]).toEqual([2, expect.stringContaining(cause)]);
  expect(stderr).not.toContain('secret');
});

import { expect, test } from 'vitest';
import { scriptedHost } from '../support/scripted-host.js';

const work = (ms, faults = 0) => ({ ns: ms * 1e6, counts: { 'page-faults': faults } });

test('parts add up to the whole: what no listed process counted is in [other]', async () => {
  const { kernel, start, setTask } = scriptedHost();
  for (const pid of [10, 11, 12]) setTask(pid, { startTime: pid });
  const { read } = await start({ scope: 'host,process', 'process.max': '2' });
  for (const pid of [10, 11, 12]) kernel.run({ pid }, work(1, pid));
  kernel.run({ cpu: 0 }, work(1000, 100));
  const { value, labels, snapshot } = await read();
  const totals = labels('process').map((series) => value('process', 'page_faults', series));
  expect(totals).toEqual([12, 11, 77]);
  expect(snapshot.skipped).toEqual([{ scope: 'process', reason: 'series_budget', targets: 1 }]);
});

test('counts that a task shows a read before its CPU does are not counted twice', async () => {
  const { kernel, start, setTask } = scriptedHost();
  setTask(10);
  const { read } = await start({ scope: 'host,process' });
  kernel.run({ pid: 10 }, work(1, 100));
  await read();
  kernel.run({ cpu: 0 }, work(1, 100));
  expect((await read()).value('process', 'page_faults', { comm: '[other]' })).toBeLessThanOrEqual(10);
});

test('a place goes to a clearly busier process, and not to a slightly busier one', async () => {
  const { kernel, start, setTask } = scriptedHost();
  setTask(10, { startTime: 2 });
  setTask(11, { startTime: 1 });
  const { read } = await start({ scope: 'process', 'process.max': '1' });
  const isLive = ({ value }, pid) => value('process', 'cpu_usage_cores', { pid }) !== undefined;
  kernel.run({ pid: 10 }, work(1000));
  kernel.run({ pid: 11 }, work(1500, 1));
  const close = await read();
  expect([isLive(close, 10), isLive(close, 11)]).toEqual([true, false]);
  kernel.run({ pid: 11 }, work(1500, 2));
  const clear = await read();
  expect([isLive(clear, 10), isLive(clear, 11)]).toEqual([false, true]);
  expect(
    [{ pid: 11 }, { comm: '[other]' }].map((series) => clear.value('process', 'page_faults', series)),
  ).toEqual([2, 1]);
});

test('retained series are bounded too, however fast processes turn over', async () => {
  const { start, setTask, endTask } = scriptedHost();
  const { read } = await start({ scope: 'process', 'process.max': '2', retention: '1h' });
  for (let pid = 10; pid < 40; pid++) {
    setTask(pid);
    await read();
    endTask(pid);
  }
  expect((await read()).labels('process').filter(({ pid }) => pid)).toHaveLength(6);
});

test('a match selects by name or command line, idle or not, and spends no descriptors on the rest', async () => {
  const { kernel, start, setTask } = scriptedHost();
  setTask(10, { comm: 'redis' });
  setTask(11, { comm: 'java', commandLine: 'java\0-jar\0redis-proxy.jar' });
  setTask(12, { comm: 'cron' });
  const { read } = await start({ scope: 'host,process', 'process.match': 'redis' });
  expect(
    (await read())
      .labels('process')
      .map(({ comm }) => comm)
      .sort(),
  ).toEqual(['java', 'redis']);
  expect(kernel.on({ pid: 12 })).toEqual([]);
});

test('scrapes close together share a read, and leave the gauges of the last window alone', async () => {
  const { kernel, start } = scriptedHost();
  const { sampler, read } = await start({ scope: 'host' });
  kernel.run({ cpu: 0 }, { counts: { cycles: 10, instructions: 20 } });
  const { snapshot } = await read();
  const [first, second] = await Promise.all([sampler.snapshot(), sampler.snapshot()]);
  expect(first).toBe(second);
  kernel.run({ cpu: 0 }, { counts: { cycles: 10 } });
  await expect
    .poll(async () => (await sampler.snapshot()).tables[0].totals)
    .not.toEqual(snapshot.tables[0].totals);
  expect((await sampler.snapshot()).tables[0].gauges).toEqual(snapshot.tables[0].gauges);
  expect((await read()).value('host', 'ipc')).toBe(0);
});

test("an idle process's gauges follow the window's length where they show it, and wake when it runs", async () => {
  const { kernel, start, setTask, write, root } = scriptedHost();
  write({
    rc: '<tiptop><screen name="span"><column header="len" format="%f" expr="duration_time"/></screen></tiptop>',
  });
  setTask(10);
  const timed = await start({ scope: 'process', 'screens.file': `${root}/rc` });
  const lengths = new Set();
  for (let window = 0; window < 4; window++) lengths.add((await timed.read()).value('process', 'span_len'));
  expect(lengths.size).toBe(4);

  const { read } = await start({ scope: 'process' });
  const usage = async () => Math.sign((await read()).value('process', 'cpu_usage_cores'));
  expect([await usage(), await usage(), await usage()]).toEqual([0, 0, 0]);
  kernel.run({ pid: 10 }, work(5));
  expect([await usage(), await usage(), await usage()]).toEqual([1, 0, 0]);
});

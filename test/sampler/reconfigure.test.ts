import { constants } from 'node:os';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Measurement } from '../../src/sampler/measurement.js';
import { twoSockets, vmWithoutPmu } from '../support/machines.js';
import { scriptedHost } from '../support/scripted-host.js';
import type { ScriptedKernel } from '../support/scripted-kernel.js';

const { ENOENT } = constants.errno;

test('totals of unchanged events carry on under a new plan, and a new event starts from zero', async () => {
  const { kernel, start, configure, setTask } = scriptedHost();
  setTask(10);
  const flags = { scope: 'host,process', retention: '0s' };
  const { sampler, read } = await start({ ...flags, event: 'r1' });
  const work = () => {
    kernel.run({ cpu: 0 }, { counts: { cycles: 100, '4:0x1': 5, '4:0x2': 7 } });
    kernel.run({ pid: 10 }, { counts: { cycles: 60 } });
  };
  work();
  const { plan, settings } = await configure({ ...flags, event: 'r2' });
  await sampler.reconfigure(plan, settings);
  work();
  const { value } = await read();
  expect([value('host', 'cycles'), value('host', 'r2')]).toEqual([200, 7]);
  expect([{ pid: 10 }, { comm: '[other]' }].map((series) => value('process', 'cycles', series))).toEqual([
    120, 80,
  ]);
});

test('settings that cannot start leave the old ones counting', async () => {
  const { kernel, start, configure } = scriptedHost();
  const { sampler, read } = await start({ scope: 'host' });
  kernel.run({ cpu: 0 }, { counts: { cycles: 100 } });
  const { plan, settings } = await configure({ scope: 'process', engine: 'bpf' });
  await expect(sampler.reconfigure(plan, settings)).rejects.toThrow('the bpf engine cannot start');
  kernel.run({ cpu: 0 }, { counts: { cycles: 100 } });
  expect((await read()).value('host', 'cycles')).toBe(200);
});

/** Lets a second pass on CPU 0 when the next engine first tries an event. */
function workDuringNextStart(kernel: ScriptedKernel) {
  const { refuse } = kernel;
  kernel.refuse = (...args) => {
    kernel.refuse = refuse;
    kernel.run({ cpu: 0 }, { counts: { 'page-faults': 100 } });
    return refuse(...args);
  };
}

test('with no hardware counter open, the old counters count while the new engine starts', async () => {
  const { kernel, start, configure } = scriptedHost(vmWithoutPmu());
  kernel.refuse = ({ software }) => !software && ENOENT;
  const { sampler, read } = await start({ scope: 'host' });
  const { plan, settings } = await configure({ scope: 'host,cpu' });
  workDuringNextStart(kernel);
  await sampler.reconfigure(plan, settings);
  expect((await read()).value('host', 'page_faults')).toBe(100);
});

test('and a bpf engine, which is slow to detach, is closed once the next one counts', async () => {
  const { kernel, start, configure } = scriptedHost(vmWithoutPmu());
  kernel.refuse = ({ software }) => !software && ENOENT;
  onTestFinished(() => void vi.restoreAllMocks());
  vi.spyOn(Measurement.prototype, 'engineName', 'get').mockReturnValue('bpf');
  const { sampler, read } = await start({ scope: 'host' });
  const { descriptors } = kernel;
  const { closeGroup } = kernel;
  const [oldHandle] = kernel.groups.keys();
  kernel.closeGroup = (handle) => {
    if (handle === oldHandle) kernel.run({ cpu: 0 }, { counts: { 'page-faults': 100 } });
    closeGroup.call(kernel, handle);
  };
  const { plan, settings } = await configure({ scope: 'host,cpu' });
  await sampler.reconfigure(plan, settings);
  expect([(await read()).value('host', 'page_faults'), kernel.descriptors]).toEqual([100, descriptors]);
});

test('and settings that cannot start then leave no gap at all', async () => {
  const { kernel, start, configure } = scriptedHost(vmWithoutPmu());
  kernel.refuse = ({ software }) => !software && ENOENT;
  const { sampler, read } = await start({ scope: 'host' });
  const handles = [...kernel.groups.keys()];
  const { plan, settings } = await configure({ scope: 'process', engine: 'bpf' });
  await expect(sampler.reconfigure(plan, settings)).rejects.toThrow('the bpf engine cannot start');
  expect([[...kernel.groups.keys()], (await read()).snapshot.reloadGapSeconds]).toEqual([handles, 0]);
});

test.each([
  ['hardware counters', twoSockets, 100_000],
  ['most of the descriptors', vmWithoutPmu, 128],
])('an engine that holds %s is closed before the next one tries its events', async (_, machine, limit) => {
  const { kernel, start, configure } = scriptedHost(machine());
  const refuse = ({ software }) => machine === vmWithoutPmu && !software && ENOENT;
  Object.assign(kernel, { refuse, descriptorLimit: limit });
  const { sampler } = await start({ scope: 'host' });
  const { plan, settings } = await configure({ scope: 'host,cpu' });
  const openAtTrials: number[] = [];
  kernel.refuse = (event) => {
    openAtTrials.push(kernel.descriptors);
    return refuse(event);
  };
  expect(kernel.descriptors).toBeGreaterThan(0);
  await sampler.reconfigure(plan, settings);
  expect(openAtTrials[0]).toBe(0);
});

test('the time without counters is logged, and adds up over reloads', async () => {
  const { kernel, start, configure, logged } = scriptedHost();
  const { sampler, read } = await start({ scope: 'host' });
  expect((await read()).snapshot.reloadGapSeconds).toBe(0);
  const realNow = performance.now.bind(performance);
  let skippedMs = 0;
  vi.spyOn(performance, 'now').mockImplementation(() => realNow() + skippedMs);
  onTestFinished(() => void vi.restoreAllMocks());
  for (const event of ['r1', 'r2']) {
    const { plan, settings } = await configure({ scope: 'host', event });
    // An hour of counting is no gap. The 100 s that the next engine takes to start are one.
    skippedMs += 3_600_000;
    kernel.refuse = () => {
      kernel.refuse = () => false;
      skippedMs += 100_000;
      return false;
    };
    await sampler.reconfigure(plan, settings);
  }
  const gaps = logged
    .flatMap((line) => /left a gap in the counts" seconds=(\S+)/.exec(line)?.[1] ?? [])
    .map(Number);
  expect(gaps.map((seconds) => Math.floor(seconds / 100))).toEqual([1, 1]);
  expect((await read()).snapshot.reloadGapSeconds).toBeCloseTo(gaps[0] + gaps[1], 6);
});

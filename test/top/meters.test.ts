import { expect, onTestFinished, test, vi } from 'vitest';
import { machineReader } from '../../src/source/local/machine.js';
import { CpuUsage } from '../../src/top/live/cpu-usage.js';
import { machinePaths, twoSockets } from '../support/machines.js';
import { writeFiles } from '../support/tree.js';
import { draw, usageOf } from './drawing.js';

function meters(usage, size = {}) {
  const { lines } = draw([], { content: { usage }, ...size });
  return lines.slice(
    1,
    lines.findIndex((line) => line.includes('By process')),
  );
}

test('a few CPUs have a bar each, beside the history', () => {
  expect(meters(usageOf(2))).toEqual([
    expect.stringContaining('2 CPUs 63%  user 50%  kernel 13%'),
    expect.stringMatching(/^ +█ {2}0 ■{30} 100%$/),
    expect.stringMatching(/^ ·+▁▄█ {2}1 ■{8}·{22} {2}25%$/),
  ]);
});

test.each([
  [80, 24, 4],
  [160, 50, 8],
])('at %d by %d each of 224 CPUs has its cell, by socket, in at most %d lines', (width, height, most) => {
  const [, ...lines] = meters(
    { ...usageOf(224, 2, (id) => Number(id === 171)), history: [] },
    { width, height },
  );
  expect(lines.length).toBeLessThanOrEqual(most);
  expect(lines.join('').replace(/[^▁-█]/g, '')).toBe(`${'▁'.repeat(171)}▆${'▁'.repeat(52)}`);
  expect(lines.join('\n')).toMatch(/S0 +0 ▁[\s\S]*S1 112 ▁[\s\S]* 168 ▁▁▁▆▁/);
});

test('where cells run out, one busy CPU still shows, and the title says how many share a cell', () => {
  const [title, ...lines] = meters({ ...usageOf(1024, 1024, (id) => Number(id === 1023)), history: [] });
  expect(title).toContain('a cell is the busiest of 8');
  expect(lines.join('').replace(/[^▁-█]/g, '')).toBe(`${'▁'.repeat(127)}▆`);
});

test('the meters give way to the table on a low screen, and to m', () => {
  expect([meters(usageOf(8), { height: 10 }), meters(usageOf(8), { state: { showsMeters: false } })]).toEqual(
    [[], []],
  );
});

test('use comes from /proc/stat, and is unknown for a CPU that has been seen once', () => {
  let nowMs = 0;
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => nowMs);
  onTestFinished(() => clock.mockRestore());
  const paths = machinePaths({ ...twoSockets(), 'proc/stat': 'cpu0 10 0 10 10 0 0 0\ncpu1 0 0 0 0 0 0 0\n' });
  const [usage, machine] = [new CpuUsage(), machineReader(paths)];
  usage.sample(machine());
  writeFiles(paths.root, {
    'proc/stat': 'cpu0 60 0 35 30 5 0 0\ncpu1 0 0 0 100 0 0 0\ncpu7 9 0 0 0 0 0 0\n',
  });
  usage.sample(machine());
  expect(usage.latest.history).toEqual([]);
  nowMs = 1000;
  usage.sample(machine());
  expect(usage.latest).toEqual({
    cpus: [
      { id: 0, socket: 0, busy: 0.75 },
      { id: 1, socket: 0, busy: 0 },
      { id: 7, socket: 1, busy: Number.NaN },
    ],
    user: 0.25,
    system: 0.125,
    history: [0.375],
  });
  expect(meters(usage.latest).join('\n')).toMatch(/7 ·+ +\?/);
});

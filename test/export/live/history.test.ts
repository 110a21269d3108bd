import { expect, test } from 'vitest';
import { busy, valuesOf, windows } from './windows.js';

const many = (count: number, make) => Array.from({ length: count }, (_, at) => make(at));
const withHistory = (view) => view.table.rows.filter(({ history }) => history).map(({ name }) => name);

test('it keeps 15 minutes, oldest first', async () => {
  const { close, overview } = await windows();
  for (let window = 1; window <= 200; window++) close({ host: [busy({}, window)] });
  const view = overview();
  expect(view.times.at(-1) - view.times[0]).toBe(900);
  expect(valuesOf(view, 'CPU')).toEqual(many(91, (at) => 110 + at));
});

test("a counter's rate is over the window, stays with its series as others go, and is unknown at first", async () => {
  const { close, target } = await windows();
  const faulting = (cgroup: string, rate: number) => busy({ cgroup }, 1, { rates: { 'page-faults': rate } });
  close({ cgroup: [faulting('/a', 1), faulting('/b', 20)] });
  close({ cgroup: [faulting('/a', 1), faulting('/b', 30)] });
  close({ cgroup: [faulting('/b', 40), faulting('/c', 500)] }, { stepMs: 20_000 });
  close({ cgroup: [faulting('/b', 0), faulting('/c', 600)] });
  const faults = (cgroup: string) => valuesOf(target('cgroup', { cgroup }), 'Page faults');
  expect(faults('/a')).toEqual([null, 1, null, null]);
  expect(faults('/b')).toEqual([null, 30, 20, 0]);
  expect(faults('/c')).toEqual([null, null, null, 600]);
  expect(target('cgroup', { cgroup: '/a' }).notes.join()).toContain('ended');
  expect(target('cgroup', { cgroup: '/d' })).toBeUndefined();
});

test('totals that are held at zero give no rate and no finding, nor does the step that catches up', async () => {
  const { close, target } = await windows();
  const labels = { group: 'web' };
  const analyses = [true, true, false, false].map((isHeld) => {
    close({ group: [busy(labels, 1, { rates: { 'page-faults': 50 }, isHeld })] });
    return target('group', labels).analysis?.findings;
  });
  expect(valuesOf(target('group', labels), 'Page faults')).toEqual([null, null, null, 50]);
  expect(analyses).toEqual([undefined, undefined, undefined, []]);
});

test('the targets that run or wait the most have a history, and a newcomer inherits none', async () => {
  const { close, overview, target } = await windows();
  const steady = many(40, (at) => busy({ cgroup: `/${at}` }, 1 + at / 100));
  close({ cgroup: steady });
  expect(withHistory(overview())).toEqual(many(30, (at) => `${10 + at}`));
  for (const _ of [1, 2]) close({ cgroup: [...steady, busy({ cgroup: '/starved' }, 0.01, { waiting: 4 })] });
  expect(withHistory(overview())).toEqual([...many(29, (at) => `${11 + at}`), 'starved']);
  expect(valuesOf(target('cgroup', { cgroup: '/starved' }), 'CPU')).toEqual([null, null, 0.01]);
});

test('an idle target gets a history once someone opens it', async () => {
  const { close, target } = await windows();
  const cgroup = [...many(30, (at) => busy({ cgroup: `/${at}` }, 1)), busy({ cgroup: '/idle' }, 0)];
  close({ cgroup });
  expect(target('cgroup', { cgroup: '/idle' }).notes.join()).toContain('begins now');
  close({ cgroup });
  close({ cgroup });
  const view = target('cgroup', { cgroup: '/idle' });
  expect([view.notes, valuesOf(view, 'CPU')]).toEqual([[], [null, 0, 0]]);
});

test.for([10_000, 1000, 100])(
  'at an interval of %i ms, a large host stays under 2.2 MB',
  async (intervalMs) => {
    const { close, recorder, overview } = await windows({
      intervalMs,
      flags: { screen: ['overview', 'cache', 'tlb', 'scheduling'] },
    });
    const scopes = {
      host: [busy({}, 9)],
      core: many(192, (at) => busy({ socket: `${at % 2}`, core: `${at}` }, 1)),
    };
    for (const scope of ['cgroup', 'group', 'user', 'namespace']) {
      scopes[scope] = many(300, (at) => busy({ [scope]: `/${at}` }, at));
      close(scopes);
      const tracks = [...recorder.history.scopes.values()].flatMap((each) => [...each.tracks.values()]);
      const bytes = tracks.reduce((sum, { values }) => sum + values.byteLength, 0);
      expect(bytes).toBeGreaterThan(700_000);
      expect(bytes).toBeLessThan(2_200_000);
    }
    const { groups } = overview().heatmap;
    expect(
      groups.map(({ name, rows }) => [name, rows.filter(({ values }) => values.length === 4).length]),
    ).toEqual([
      ['Socket 0', 96],
      ['Socket 1', 96],
    ]);
  },
);

test('another plan, or a clock that is set back, starts the history anew', async () => {
  const { close, overview, plan } = await windows();
  for (const cores of [1, 2]) close({ host: [busy({}, cores)] });
  close({ host: [busy({}, 3)] }, { stepMs: -60_000 });
  expect(valuesOf(overview(), 'CPU')).toEqual([3]);
  close({ host: [busy({}, 4)] }, { plan: { ...plan } });
  expect(valuesOf(overview(), 'CPU')).toEqual([4]);
});

import { setImmediate } from 'node:timers/promises';
import { expect, test, vi } from 'vitest';
import { loadProgram } from '../../../src/engine/bpf/loader.js';
import { SwitchProgram } from '../../../src/engine/bpf/switch-program.js';
import { DEFAULT_PATHS } from '../../../src/host/paths.js';

vi.mock('../../../src/engine/bpf/loader.js');

test('a period ends after the task iterator and before the drain, so that neither is in an uncore rate', async () => {
  const steps = [];
  const slow = (name: string) => async () => {
    steps.push(`${name} begins`);
    await setImmediate();
    steps.push(`${name} ends`);
    return 0;
  };
  const done = () => 0;
  const object = {
    run: done,
    attach: done,
    update: done,
    lookup: done,
    iterate: slow('iterator'),
    drain: slow('drain'),
  };
  vi.mocked(loadProgram).mockReturnValue({ object });
  const hook = { words: 0, counters: [], countsWaits: true };
  const program = new SwitchProgram(hook, { paths: DEFAULT_PATHS, neighbours: 'none' });
  await program.closePeriod([], () => steps.push('uncore'));
  expect(steps).toEqual(['iterator begins', 'iterator ends', 'uncore', 'drain begins', 'drain ends']);
});

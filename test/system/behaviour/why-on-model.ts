import { expect, onTestFinished, test } from 'vitest';
import { type Machine, shell } from '../../support/machine.js';
import { startWorkload } from '../../support/workload.js';
import { askWhy } from '../support/why.js';

/** Asks about a memory-bound task on CPU 1, while another runs on `otherCpu`. */
async function askAboutMemoryBound(machine: Machine, otherCpu: number, prefix: string[] = []) {
  const tasks = [await startWorkload({ machine }), await startWorkload({ machine })];
  for (const [at, task] of tasks.entries()) {
    await task.pin([1, otherCpu][at]);
    await task.behaveAs('memory-bound');
  }
  const whenWatching = () => Promise.all(tasks.map((task) => task.spin()));
  const flags = ['--engine', 'bpf', '--pid', `${tasks[0].pid}`, '--duration', '3s'];
  return { ...(await askWhy(flags, { machine, prefix, whenWatching })), other: tasks[1] };
}

/** On the model PMU with top-down, and two sockets of one CPU each. */
export function testWhyWithTopdown(machine: Machine) {
  test('why names a memory-bound task and nothing else, and suspects no task in another cache', async () => {
    // It shares the target's CPU, where an emulator makes its load large.
    const { kinds, findings, text } = await askAboutMemoryBound(machine, 0, ['taskset', '-c', '1']);
    expect(kinds, text).toEqual(['memory_bound']);
    const [{ figures, estimate, culprits }] = findings;
    expect({ estimate, culprits }).toEqual({ estimate: false, culprits: [] });
    expect(figures.memory_bound_ratio).toBeCloseTo(0.6, 1);
    expect(figures.ipc).toBeCloseTo(0.25, 1);
  });
}

/** On the model PMU without top-down. */
export function testWhyWithoutTopdown(machine: Machine) {
  test('why tells a memory-bound task by IPC and misses, and calls who misses in its cache a suspect', async () => {
    // The guest's agent would be a second culprit, and a true one, if it ran on the tasks' CPU.
    await shell(machine, 'taskset -ap 1 $PPID');
    onTestFinished(async () => void (await shell(machine, 'taskset -ap 3 $PPID')));
    const { kinds, findings, unknown, other, text } = await askAboutMemoryBound(machine, 1);
    expect(kinds.toSorted(), text).toEqual(['cpu_contention', 'memory_bound']);
    const [waiting, stalled] = findings.toSorted((a, b) => a.kind.localeCompare(b.kind));
    expect(waiting.culprits, text).toMatchObject([{ pid: other.pid, suspect: false }]);
    expect(stalled).toMatchObject({ estimate: true, culprits: [{ pid: other.pid, suspect: true }] });
    expect(stalled.figures.cache_mpki).toBeCloseTo(50, -1);
    expect(unknown[0]).toMatchObject({
      kinds: ['frontend_bound'],
      cause: expect.stringContaining('top-down'),
    });
  });
}

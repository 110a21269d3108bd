import { expect, test } from 'vitest';
import type { Machine } from '../../support/machine.js';
import type { ModelName } from '../guest/model-pmu.js';
import { expectWithin } from '../support/counts.js';

type Records = string[][];

const isTopdown = ([, , event]: string[]) => /^(slots|topdown-)/.test(event);

/** Each line's event, whether it counted, and the unit of its figure, less the prefix that follows the rate. */
const linesOf = (records: Records) =>
  records.map(([count, unit, event, , , , metricUnit]) =>
    [event, unit, count.startsWith('<') && count, metricUnit.replace(/^[KMG]\//, '/')].join(),
  );

/** The figures by unit, less those over a time, which depend on how long the emulator stopped the task. */
function figuresOf(records: Records) {
  // perf puts a line's second figure after the first, and our stat puts it on a line of its own.
  const pairs = records.flatMap((fields) => [fields.slice(-2), fields.length > 7 ? fields.slice(5, 7) : []]);
  const fixed = pairs.filter(([value, unit]) => value && !/sec|CPUs|GHz/.test(unit));
  return new Map(fixed.map(([value, unit]) => [unit, Number(value)]));
}

export function testDerivedColumns(
  model: ModelName,
  recordsOf: (tool: string[], flags: string[]) => Promise<Records>,
  machine: Machine,
) {
  test("stat's default lines and derived columns are perf's", async () => {
    const perf = await recordsOf(['perf'], ['-dd']);
    const ours = await recordsOf(machine.cli(), ['-dd']);
    // Where there are top-down events perf adds them by itself, and our stat only when asked.
    const topdown = perf.filter(isTopdown).map(([, , event]) => event);
    expect(topdown).toHaveLength(model === 'sapphire-rapids' ? 9 : 0);
    expect(linesOf(ours)).toEqual(linesOf(perf.filter((record) => !isTopdown(record))));

    const asked = topdown.length > 0 ? await recordsOf(machine.cli(), ['-e', topdown.join()]) : [];
    const [expected, actual] = [figuresOf(perf), figuresOf([...ours, ...asked])];
    expect([...actual.keys()].sort()).toEqual([...expected.keys()].sort());
    expect(expected.get('insn per cycle')).toBe(0.25);
    for (const [unit, value] of expected) expectWithin(5, actual.get(unit), value, unit);
  });
}

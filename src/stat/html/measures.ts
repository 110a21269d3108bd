import { baseUnitOf } from '../../plan/units.js';
import { printable } from '../../support/printable.js';
import { type Measure, shownValue, type Unit, type Value } from '../../view/model.js';
import { CLOCK, type Figure, isRate, roleOf } from '../ratios.js';
import { countAt, type Period, type StatRow } from '../rows.js';

export interface Measured {
  readonly measure: Measure;
  readonly value: Value;
}

const RATE_UNITS = new Map<string, Unit>([
  ['seconds', 'ratio'],
  ['bytes', 'bytes_per_second'],
  ['joules', 'watts'],
]);

/** perf's ratios that have a shorter name in the live view. */
const RATIOS = new Map<string, readonly [title: string, unit: Unit, factor?: number]>([
  ['insn per cycle', ['IPC', 'number']],
  ['GHz', ['Clock', 'hertz', 1e9]],
  ['of all branches', ['Branch misses', 'percent']],
  ['of all cache refs', ['Cache misses', 'percent']],
]);

function ofFigure(name: string, { value, unit: words, suffix }: Figure): Measured {
  const [known, unit = suffix?.includes('%') ? 'percent' : 'number', factor = 1] = RATIOS.get(words) ?? [];
  // Only the event's name tells `cycles:u` from `cycles:k`.
  const title = known ? `${known}${/[:/]/.test(name) ? ` (${name})` : ''}` : `${name}, ${words}`;
  const measure = { id: `${name} ${words}`, title, unit, help: `${name}: ${words}` };
  return { measure, value: shownValue(value === undefined ? value : value * factor) };
}

/** What a line of the text report gives to the charts: the ratios beside it, and its count as a rate. */
export function measuredIn(
  { event, at, figures }: StatRow,
  period: Period,
): { ratios: Measured[]; rate: Measured } {
  const name = printable(event.name);
  const ratios = figures(period)
    .filter((figure) => !isRate(figure))
    .map((figure) => ofFigure(name, figure));
  const [count, seconds] = [countAt(period.value, at), period.seconds];
  if (roleOf(event) === CLOCK) {
    const help = `${name} per second. On a CPU it counts idle time too`;
    const measure = { id: name, title: 'CPUs utilized', unit: 'cores', help } as const;
    return { ratios, rate: { measure, value: shownValue(count / 1e9 / seconds) } };
  }
  const { unit, scale } = baseUnitOf(event);
  const help = `${name} per second of elapsed time`;
  const measure = { id: name, title: name, unit: RATE_UNITS.get(unit) ?? 'per_second', help };
  return { ratios, rate: { measure, value: shownValue((count * scale) / seconds) } };
}

import { stripVTControlCharacters } from 'node:util';
import { layOut } from '../../src/top/live/layout.js';
import { encode } from '../../src/top/live/line.js';
import { initialState } from '../../src/top/live/state.js';
import { LOAD, SCREENS, viewWith } from './samples.js';

/** CPUs in equal sockets. `busyOf` gives each one's share by its number. */
export function usageOf(count: number, sockets = 1, busyOf = (id: number) => (id % 2 ? 0.25 : 1)) {
  const cpus = Array.from({ length: count }, (_, id) => ({
    id,
    socket: Math.floor((id * sockets) / count),
    busy: busyOf(id),
  }));
  return { cpus, user: 0.5, system: 0.125, history: [0, 0.25, 1] };
}

/** The live screen for these rows, as it is sent and as it reads. */
export function draw(
  rows,
  {
    view = {},
    state = {},
    content = {},
    refresh = {},
    width = 80,
    height = 24,
    colours = 16,
    unicode = true,
  } = {},
) {
  const { lines } = layOut(
    { ...initialState(viewWith(view)), ...state },
    {
      screens: SCREENS,
      unavailableReasons: [],
      refresh: {
        rows,
        window: { header: { engine: 'bpf' }, endMs: 1_700_000_000_000, seconds: 2, activities: [] },
        countsKernel: false,
        ...refresh,
      },
      rows,
      usage: usageOf(2),
      errors: [],
      load: LOAD,
      iteration: 4,
      ...content,
    },
    { width, height },
  );
  const raw = lines.map((line) => encode(line, width, { colours, unicode }).text);
  const plain = raw.map((line) => stripVTControlCharacters(line).trimEnd());
  return { raw, lines: plain, text: plain.join('\n') };
}

/** A history of these rows. Each further argument has their %CPU at one refresh. */
export function historyOf(rows, ...refreshes: number[][]) {
  const windows = refreshes.map((percents) => ({
    activities: rows.map(({ target, values }, at) => ({ target, gauges: values.with(0, percents[at]) })),
  }));
  return { history: { latest: {}, spans: () => [], windows: () => windows, sum: () => undefined } };
}

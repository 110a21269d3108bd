import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Chart } from '../model.js';
import { ChartPanel } from './chart.js';

const SHOWN_AT_FIRST = 8;

/** Related measures have one colour on every page. */
const HUES = [
  /^cpu_(usage|seconds)|clock|utilized/i,
  /wait|throttled/,
  /ipc|insn|hertz|GHz/,
  /cache|llc|l1|fault/i,
  /branch|migrations/,
];

function hueOf({ id, title, lines }: Chart): number {
  if (lines.length > 1) return 0;
  const hue = HUES.findIndex((names) => names.test(`${id} ${title}`));
  return hue < 0 ? HUES.length : hue;
}

export function Charts({ charts, showsAll }: { charts: readonly Chart[]; showsAll: boolean }): JSX.Element {
  const [isOpen, setOpen] = useState(false);
  const shown = showsAll || isOpen ? charts : charts.slice(0, SHOWN_AT_FIRST);
  // Rows are to come out full.
  const columns = shown.length % 4 === 0 || shown.length === 7 || shown.length > 9 ? 4 : 3;
  return (
    <section aria-label="Charts">
      <div class={`charts columns-${columns}`}>
        {shown.map((chart) => (
          <ChartPanel key={chart.id} chart={chart} hue={hueOf(chart)} />
        ))}
      </div>
      {!showsAll && charts.length > SHOWN_AT_FIRST && (
        <button type="button" class="more" aria-expanded={isOpen} onClick={() => setOpen(!isOpen)}>
          {isOpen ? 'Fewer charts' : `All ${charts.length} charts`}
        </button>
      )}
    </section>
  );
}

/** A result, and how far the measurements behind it spread. */
export interface Figure {
  readonly value: number;
  readonly least: number;
  readonly most: number;
}

export const single = (value: number): Figure => ({ value, least: value, most: value });

function figureOf(value: number, samples: readonly number[]): Figure {
  return { value, least: Math.min(...samples), most: Math.max(...samples) };
}

/** For CPU time and the guest's time, where a rare compilation or a random period is a part of the cost. */
export function mean(samples: readonly number[]): Figure {
  return figureOf(samples.reduce((sum, sample) => sum + sample, 0) / samples.length, samples);
}

/** For wall time, where an outlier is another program's doing. */
export function median(samples: readonly number[]): Figure {
  const sorted = samples.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  const [below = Number.NaN, above = Number.NaN] = [sorted[Math.floor(middle)], sorted[Math.ceil(middle)]];
  return figureOf((below + above) / 2, samples);
}

export function minus({ value, least, most }: Figure, base: Figure): Figure {
  return { value: value - base.value, least: least - base.value, most: most - base.value };
}

/** Runs every contender once in each round, so that a drift of the machine touches all alike. */
export async function inTurns<Name extends string>(
  rounds: number,
  contenders: Record<Name, () => Promise<number>>,
): Promise<Record<Name, Figure>> {
  const entries = Object.entries<() => Promise<number>>(contenders).map(([name, run]) => ({
    name,
    run,
    samples: [] as number[],
  }));
  for (let round = 0; round < rounds; round++) {
    for (const { run, samples } of entries) samples.push(await run());
  }
  const figures = entries.map(({ name, samples }) => [name, median(samples)]);
  return Object.fromEntries(figures) as Record<Name, Figure>;
}

const rounded = (value: number): string => value.toLocaleString('en-US', { maximumSignificantDigits: 3 });

function withSpread({ value, least, most }: Figure, unit: string): string {
  const spread = rounded(least) === rounded(most) ? '' : ` (${rounded(least)}–${rounded(most)})`;
  return `${rounded(value)} ${unit}${spread}`;
}

const verdict = (value: number, target: number | undefined, unit: string): string =>
  target === undefined ? '' : `${target}${unit}: ${value <= target ? 'met' : '**missed**'} `;

export const TABLE_HEAD = '| Measure | Ours | Peer | Ratio | Target |\n|---|---|---|---|---|';

export function ratioRow(
  measure: string,
  unit: string,
  ours: Figure,
  [peerName, peer]: [string, Figure],
  target?: number,
): string {
  const ratio = ours.value / peer.value;
  const cells = [measure, withSpread(ours, unit), `${peerName}: ${withSpread(peer, unit)}`, rounded(ratio)];
  return `| ${cells.join(' | ')} | ${verdict(ratio, target, '')}|`;
}

export function plainRow(measure: string, unit: string, ours: Figure, target?: number): string {
  return `| ${measure} | ${withSpread(ours, unit)} | | | ${verdict(ours.value, target, ` ${unit}`)}|`;
}

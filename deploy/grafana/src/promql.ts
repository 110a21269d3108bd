/** Which series an expression reads, and how it groups them. */
export interface Selection {
  readonly scope: string;
  readonly matchers?: readonly string[];
  readonly by?: readonly string[];
  /** Matchers on `hwc_pod_info`. Keeps the pods that match, and gives them their workload's labels. */
  readonly owners?: readonly string[];
  /** `chosen` leaves out nodes whose cache events count another cache than `$cache_level`; `labelled` adds that label. */
  readonly cacheLevel?: 'chosen' | 'labelled';
  readonly window?: string;
  /** `offset 1d`, or `@ end()`. */
  readonly modifier?: string;
}

export type Expression = (selection: Selection) => string;
export type Ranking = 'topk' | 'bottomk';

export const CACHE_INFO = 'hwc_event_cache_info';
export const WINDOW = '$__rate_interval';

export function selector(metric: string, matchers: readonly string[] = []): string {
  return matchers.length === 0 ? metric : `${metric}{${matchers.join(', ')}}`;
}

function parenthesised(expression: string): string {
  return expression.includes('\n') ? `(\n  ${expression.replaceAll('\n', '\n  ')}\n)` : `(${expression})`;
}

function range(series: string, { window = WINDOW, modifier }: Selection): string {
  return `${series}[${window}]${modifier ? ` ${modifier}` : ''}`;
}

function counter(name: string, selection: Selection): string {
  return range(selector(`hwc_${selection.scope}_${name}_total`, selection.matchers), selection);
}

function rate(name: string, selection: Selection): string {
  return `rate(${counter(name, selection)})`;
}

/**
 * One series for each pod, as a join demands: a restart of the exporter, or a new owner, leaves two for a while.
 * It covers the window of the rates, which outlive the pod by that long.
 */
function ownersOf(selection: Selection): string {
  const info = range(selector('hwc_pod_info', selection.owners), selection);
  return `topk by (pod_uid) (1, last_over_time(${info}))`;
}

function atCacheLevel(vector: string, selection: Selection): string {
  const info = (...matchers: string[]): string =>
    `last_over_time(${range(selector(CACHE_INFO, matchers), selection)})`;
  if (selection.cacheLevel === undefined) return vector;
  // An exporter that does not give its level stays in, so that its panels do not go empty.
  if (selection.cacheLevel === 'chosen')
    return `${vector}\nunless on (node) ${info('cache_level!="$cache_level"')}`;
  return `${parenthesised(vector)}\n* on (node, instance) group_left (cache_level)\ntopk by (node, instance) (1, ${info()})`;
}

function sum(all: string, selection: Selection): string {
  const { by = [], owners } = selection;
  const vector = atCacheLevel(all, selection);
  const owned = owners
    ? `${parenthesised(vector)}\n* on (pod_uid) group_left (namespace, workload, workload_kind)\n${ownersOf(selection)}`
    : vector;
  return `sum${by.length === 0 ? '' : ` by (${by.join(', ')}) `}${parenthesised(owned)}`;
}

/** Division by zero gives no sample. */
export function divided(dividend: string, divisor: string): string {
  return `${dividend}\n/\n${parenthesised(`${divisor} > 0`)}`;
}

export function perSecond(name: string): Expression {
  return (selection) => sum(rate(name, selection), selection);
}

/** The rate of a counter, from only the targets that have its partner too. */
export function paired(name: string, partner: string): Expression {
  return (selection) => sum(`${rate(name, selection)}\nand ${rate(partner, selection)}`, selection);
}

/** A ratio of summed rates. A target with half of the pair, as on a node with no PMU, is on neither side. */
export function ratio(dividend: string, divisor: string): Expression {
  return (selection) => divided(paired(dividend, divisor)(selection), paired(divisor, dividend)(selection));
}

/** The mean of a gauge that is a share of cycles. A gauge covers only its last window, so irate() weighs it. */
export function weightedByCycles(name: string): Expression {
  return (selection) => {
    const gauge = selector(`hwc_${selection.scope}_${name}`, selection.matchers);
    const cycles = `irate(${counter('cycles', selection)})`;
    return divided(sum(`${gauge}\n* ${cycles}`, selection), sum(`${cycles}\nand ${gauge}`, selection));
  };
}

export function ranked(ranking: Ranking, count: number, vector: string): string {
  return `${ranking}${parenthesised(`${count},\n${vector}`)}`;
}

export function among(vector: string, labels: readonly string[], others: string): string {
  return `${parenthesised(vector)}\nand on (${labels.join(', ')})\n${parenthesised(others)}`;
}

/** Ranks once, over the whole time range, so that a graph keeps the same series from end to end. */
export function leaders(ranking: Ranking, count: number, rankBy: Expression, selection: Selection): string {
  return ranked(ranking, count, rankBy({ ...selection, window: '$__range', modifier: '@ end()' }));
}

/** Sets `pod` to the UID of a pod whose name is not known. */
export function withPodName(vector: string): string {
  const joined = `label_join${parenthesised(`${vector},\n"pod", "/", "pod", "pod_uid"`)}`;
  return `label_replace${parenthesised(`${joined},\n"pod", "$1$2", "pod", "(.+)/.*|/(.*)"`)}`;
}

export function withPlaceholder(vector: string, label: string): string {
  return `label_replace${parenthesised(`${vector},\n"${label}", "(unnamed)", "${label}", ""`)}`;
}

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
/** The labels that tell one exporter's series from another's. Matching works where some are absent. */
const EXPORTER = 'cluster, node, instance';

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

export function rate(name: string, selection: Selection): string {
  return `rate(${counter(name, selection)})`;
}

/**
 * One series for each pod, as a join demands: a restart of the exporter, or a new owner, leaves two for a while.
 * It covers the window of the rates, which outlive the pod by that long.
 */
function ownersOf(selection: Selection): string {
  const info = range(selector('hwc_pod_info', selection.owners), selection);
  return `topk by (cluster, pod_uid) (1, last_over_time(${info}))`;
}

function atCacheLevel(vector: string, selection: Selection): string {
  const info = (...matchers: string[]): string =>
    `last_over_time(${range(selector(CACHE_INFO, matchers), selection)})`;
  if (selection.cacheLevel === undefined) return vector;
  // An exporter that does not give its level stays in, so that its panels do not go empty.
  if (selection.cacheLevel === 'chosen')
    return `${parenthesised(vector)}\nunless on (cluster, node) ${info('cache_level!="$cache_level"')}`;
  return `${parenthesised(vector)}\n* on (${EXPORTER}) group_left (cache_level)\ntopk by (${EXPORTER}) (1, ${info()})`;
}

function owned(vector: string, selection: Selection): string {
  if (!selection.owners) return vector;
  return `${parenthesised(vector)}\n* on (cluster, pod_uid) group_left (namespace, workload, workload_kind)\n${ownersOf(selection)}`;
}

/**
 * The series of the namespace and workload scopes outlive their pods, so that rate() sees a brief one. These scopes are
 * optional: the pods of an exporter that has no such series stand in for them.
 */
function orPods(vectorOf: Expression, selection: Selection): string {
  const { scope, matchers = [] } = selection;
  const pods = owned(vectorOf({ ...selection, scope: 'pod' }), selection);
  // `[other]` has the pods with no name, which in the pod scope have no namespace and no workload.
  const own =
    scope === 'workload'
      ? parenthesised(
          vectorOf({ ...selection, matchers: [...(selection.owners ?? matchers), 'workload!="[other]"'] }),
        )
      : `label_replace${parenthesised(`${vectorOf(selection)},\n"namespace", "", "namespace", "[[]other]"`)}`;
  return `${own}\nor on (${EXPORTER})\n${parenthesised(pods)}`;
}

export function sum(vectorOf: Expression, selection: Selection): string {
  const { scope, by = [] } = selection;
  const vector = ['namespace', 'workload'].includes(scope)
    ? orPods(vectorOf, selection)
    : owned(vectorOf(selection), selection);
  return `sum${by.length === 0 ? '' : ` by (${by.join(', ')}) `}${parenthesised(atCacheLevel(vector, selection))}`;
}

/** Division by zero gives no sample. */
export function divided(dividend: string, divisor: string): string {
  return `${dividend}\n/\n${parenthesised(`${divisor} > 0`)}`;
}

export function perSecond(name: string): Expression {
  return (selection) => sum((each) => rate(name, each), selection);
}

/** The rate of a counter, from only the targets that have its partner too. */
export function paired(name: string, partner: string): Expression {
  return (selection) => sum((each) => `${rate(name, each)}\nand ${rate(partner, each)}`, selection);
}

/** A ratio of summed rates. A target with half of the pair, as on a node with no PMU, is on neither side. */
export function ratio(dividend: string, divisor: string): Expression {
  return (selection) => divided(paired(dividend, divisor)(selection), paired(divisor, dividend)(selection));
}

/** Prometheus keeps a histogram as native or as classic buckets, by how it scrapes. With no observations there is no sample. */
export function quantile(share: number, name: string): Expression {
  const from = (suffix: string, selection: Selection): string => {
    const buckets: Expression = (each) =>
      `rate(${range(selector(`hwc_${each.scope}_${name}${suffix}`, each.matchers), each)})`;
    return `histogram_quantile${parenthesised(`${share},\n${sum(buckets, selection)}`)} >= 0`;
  };
  return (selection) =>
    parenthesised(
      `${from('', selection)}\nor\n${from('_bucket', { ...selection, by: [...(selection.by ?? []), 'le'] })}`,
    );
}

/** The mean of a gauge that is a share of cycles. A gauge covers only its last window, so irate() weighs it. */
export function weightedByCycles(name: string): Expression {
  const gauge: Expression = ({ scope, matchers }) => selector(`hwc_${scope}_${name}`, matchers);
  const cycles: Expression = (selection) => `irate(${counter('cycles', selection)})`;
  return (selection) =>
    divided(
      sum((each) => `${gauge(each)}\n* ${cycles(each)}`, selection),
      sum((each) => `${cycles(each)}\nand ${gauge(each)}`, selection),
    );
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

import type { Bundle } from '../../plan/plan.js';

export interface Grouping {
  /** Counter indices, each group's leader first. */
  readonly groups: readonly (readonly number[])[];
  /** Members of a strict bundle that does not fit. */
  readonly refused: readonly number[];
}

/**
 * Puts the counters of one PMU into groups, each counter in one. Bundles are joined in their order of
 * importance for as long as the result fits; unrelated counters stay apart.
 */
export function formGroups(
  counters: readonly number[],
  bundles: readonly Bundle[],
  fits: (group: readonly number[], strict: boolean) => boolean,
): Grouping {
  const groupOf = new Map<number, readonly number[]>(counters.map((counter) => [counter, [counter]]));
  const refused: number[] = [];
  for (const bundle of bundles) {
    const parts = [...new Set(bundle.counters.map((counter) => groupOf.get(counter)))].filter(
      (part) => part !== undefined,
    );
    if (parts.length < 2) continue;
    const joined = parts.flat();
    if (fits(joined, bundle.strict)) {
      for (const counter of joined) groupOf.set(counter, joined);
    } else if (bundle.strict) {
      const alone = parts.filter((part) => part.length === 1).flat();
      for (const counter of alone) groupOf.delete(counter);
      refused.push(...alone);
    }
  }
  return { groups: [...new Set(groupOf.values())], refused };
}

/** Label values are well-formed text, but may hold any character. */
export type Labels = Readonly<Record<string, string>>;

/** Equal for equal labels that were made in the same order. */
export function keyOf(labels: Labels): string {
  return JSON.stringify(labels);
}

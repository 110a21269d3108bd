/** A share from 0 to 1, in whole percent. One that is too small to show is still not 0, and NaN is unknown. */
export function percent(share: number): string {
  if (Number.isNaN(share)) return '?';
  return share > 0 && share < 0.005 ? '<1%' : `${Math.round(share * 100)}%`;
}

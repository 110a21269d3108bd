export const CONFIG_FIELDS = ['config', 'config1', 'config2', 'config3'] as const;
export type ConfigField = (typeof CONFIG_FIELDS)[number];
export type Configs = Record<ConfigField, bigint>;

/** Where a PMU keeps a term's value. */
export interface Format {
  readonly field: ConfigField;
  readonly mask: bigint;
}

/** Reads sysfs's `config:0-7,32-35`; undefined for anything else. */
export function parseFormat(text: string): Format | undefined {
  const [name, ranges = ''] = text.split(':');
  const field = CONFIG_FIELDS.find((each) => each === name);
  if (!field) return undefined;
  let mask = 0n;
  for (const range of ranges.split(',')) {
    const [, first, last = first] = /^(\d+)(?:-(\d+))?$/.exec(range) ?? [];
    const [low, high] = [Number(first), Number(last)];
    if (!(low <= high && high < 64)) return undefined;
    mask |= (1n << BigInt(high + 1)) - (1n << BigInt(low));
  }
  return { field, mask };
}

export function largestValue({ mask }: Format): bigint {
  return BigInt(`0b${mask.toString(2).replaceAll('0', '')}`);
}

/** Spreads the bits of `value` over the set bits of the mask, the lowest first. */
export function spreadBits(value: bigint, { mask }: Format): bigint {
  let spread = 0n;
  for (let [rest, free] = [value, mask]; rest > 0n; rest >>= 1n) {
    const lowest = free & -free;
    if (rest & 1n) spread |= lowest;
    free ^= lowest;
  }
  return spread;
}

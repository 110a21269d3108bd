const CAPACITY = 8192;

/** Keeps a map from growing without bound, for values that can be had again. */
export function remember<Value>(map: Map<string, Value>, key: string, value: Value): Value {
  if (map.size >= CAPACITY) map.clear();
  map.set(key, value);
  return value;
}

/** A pure function of a name, for names that are asked about again and again. */
export function memoized<Value>(compute: (key: string) => NonNullable<Value>): (key: string) => Value {
  const known = new Map<string, Value>();
  return (key) => known.get(key) ?? remember(known, key, compute(key));
}

/** A function of an object, whose result is kept for as long as that object lives. */
export function perObject<Key extends object, Value>(compute: (key: Key) => Value): (key: Key) => Value {
  const known = new WeakMap<Key, Value>();
  return (key) => {
    let value = known.get(key);
    if (value === undefined) {
      value = compute(key);
      known.set(key, value);
    }
    return value;
  };
}

/** Reads at the first call, if there is one. */
export function once<Value>(read: () => Value): () => Value {
  let result: { value: Value } | undefined;
  return () => {
    result ??= { value: read() };
    return result.value;
  };
}

// Helpers for lists.

/** @type {<T, Key>(items: T[], keyOf: (item: T) => Key) => Map<Key, T[]>} */
export function groupBy(items, keyOf) {
  /** @type {Map<ReturnType<typeof keyOf>, typeof items>} */
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}

/**
 * Splits where the key changes between neighbours.
 * @type {<T>(items: T[], keyOf: (item: T) => unknown) => T[][]}
 */
export function runsOf(items, keyOf) {
  /** @type {(typeof items)[]} */
  const runs = [];
  items.forEach((item, n) => {
    if (n && keyOf(item) === keyOf(items[n - 1])) lastOf(runs).push(item);
    else runs.push([item]);
  });
  return runs;
}

/**
 * Of a list that is not empty.
 * @type {<T>(items: T[]) => T}
 */
export function lastOf(items) {
  return items[items.length - 1];
}

/**
 * Leaves out what is falsy, such as the entries whose condition failed.
 * @type {<T>(items: (T | false | null | undefined | 0 | "")[]) => T[]}
 */
export function given(items) {
  return items.flatMap((item) => (item ? [item] : []));
}

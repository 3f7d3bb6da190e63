// What this browser remembers of its user's choices. Where it may store nothing, it forgets them.

/** @type {<T>(key: string, otherwise: T) => T} */
export function recall(key, otherwise) {
  try {
    return JSON.parse(localStorage.getItem(`millwise-${key}`) ?? "null") ?? otherwise;
  } catch {
    return otherwise;
  }
}

/** @type {(key: string, value: unknown) => void} */
export function remember(key, value) {
  try {
    localStorage.setItem(`millwise-${key}`, JSON.stringify(value));
  } catch {}
}

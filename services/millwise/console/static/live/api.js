// Calls to the service. The token travels in a header and never in a cookie, so no other site can borrow it.

const TOKEN = "millwise-token";
const TIMEOUT_MS = 90_000;

/** A refusal has the HTTP `status`; with 0, no answer came. */
export class Refusal extends Error {
  /**
   * @param {number} status
   * @param {string[]} faults
   */
  constructor(status, faults) {
    super(faults.join("\n"));
    this.status = status;
    this.faults = faults;
  }
}

/**
 * Whatever was thrown, as a refusal. An error of the page's own has the status -1.
 * @type {(error: unknown) => Refusal}
 */
export function refusalOf(error) {
  return error instanceof Refusal
    ? error
    : new Refusal(-1, [error instanceof Error ? error.message : `${error}`]);
}

/**
 * Whether a preview was refused because it is out of date, or no longer kept.
 * @type {(error: unknown) => boolean}
 */
export function isOvertaken(error) {
  return [404, 409].includes(refusalOf(error).status);
}

export function token() {
  return sessionStorage.getItem(TOKEN) ?? localStorage.getItem(TOKEN);
}

/**
 * It is kept until the tab closes or, if `lasting`, until signing out.
 * @type {(value: string | null, lasting?: boolean) => void}
 */
export function keepToken(value, lasting = false) {
  for (const storage of [sessionStorage, localStorage]) storage.removeItem(TOKEN);
  if (value) (lasting ? localStorage : sessionStorage).setItem(TOKEN, value);
}

export function newId() {
  const bytes = crypto.getRandomValues(new Uint8Array(12));
  return `console-${Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("")}`;
}

/**
 * @type {<P extends keyof GetAnswers>(path: P, query?: Query, timeoutMs?: number) => Promise<GetAnswers[P]>}
 */
export function get(path, query = {}, timeoutMs = TIMEOUT_MS) {
  return call(path, query, { signal: AbortSignal.timeout(timeoutMs) });
}

/**
 * The body is a file, or what JSON can hold.
 * @type {<P extends keyof PostAnswers>(path: P, body?: object, query?: Query) => Promise<PostAnswers[P]>}
 */
export function post(path, body = {}, query = {}) {
  const content = body instanceof Blob ? body : JSON.stringify(body);
  return call(path, query, { method: "POST", body: content, signal: AbortSignal.timeout(TIMEOUT_MS) });
}

/** @type {<Answer>(path: string, query: Query, options: RequestInit) => Promise<Answer>} */
async function call(path, query, options) {
  const headers = new Headers(token() ? { Authorization: `Bearer ${token()}` } : {});
  const search = new URLSearchParams(Object.entries(query).map(([name, value]) => [name, `${value}`]));
  /** @type {Response} */
  let response;
  let answer;
  try {
    response = await fetch(`console/api/${path}?${search}`, { ...options, headers });
    answer = await (response.headers.get("Content-Type")?.includes("json")
      ? response.json()
      : response.blob());
  } catch {
    throw new Refusal(0, ["The service does not answer."]);
  }
  if (response.ok) return answer;
  throw new Refusal(
    response.status,
    answer.faults?.map(faultText) ?? [`The service answered ${response.status} ${response.statusText}.`],
  );
}

/** @type {(fault: Fault) => string} */
function faultText({ file, row, field, message }) {
  const place = [file, row && `row ${row}`, field].filter(Boolean).join(", ");
  return place ? `${place}: ${message}` : message;
}

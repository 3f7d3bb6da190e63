// Calls to the service. The token travels in a header and never in a cookie, so no other site can borrow it.

const TOKEN = "millwise-token";
const PATIENCE_MS = 90_000;

/** A refusal has the HTTP `status`; with 0, no answer came. */
export class Refusal extends Error {
  constructor(status, faults) {
    super(faults.join("\n"));
    Object.assign(this, { status, faults });
  }
}

export function token() {
  return sessionStorage.getItem(TOKEN) ?? localStorage.getItem(TOKEN);
}

/** It is kept until the tab closes or, if `lasting`, until signing out. */
export function keepToken(value, lasting = false) {
  for (const storage of [sessionStorage, localStorage]) storage.removeItem(TOKEN);
  if (value) (lasting ? localStorage : sessionStorage).setItem(TOKEN, value);
}

export function newId() {
  const bytes = crypto.getRandomValues(new Uint8Array(12));
  return `console-${Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("")}`;
}

export function get(path, query = {}, patience = PATIENCE_MS) {
  return call(path, query, { signal: AbortSignal.timeout(patience) });
}

/** The body is a file, or what JSON can hold. */
export function post(path, body = {}, query = {}) {
  const content = body instanceof Blob ? body : JSON.stringify(body);
  return call(path, query, { method: "POST", body: content, signal: AbortSignal.timeout(PATIENCE_MS) });
}

async function call(path, query, options) {
  const headers = token() ? { Authorization: `Bearer ${token()}` } : {};
  let response, answer;
  try {
    response = await fetch(`console/api/${path}?${new URLSearchParams(query)}`, { ...options, headers });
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

function faultText({ file, row, field, message }) {
  const place = [file, row && `row ${row}`, field].filter(Boolean).join(", ");
  return place ? `${place}: ${message}` : message;
}

// Calls to the daemon. No call holds a connection open, so a browser can show any number of tabs.

export const TOKEN = "binmate-token";

const PATIENCE_MS = 8000; // This is longer than the daemon itself waits for a line.

/** A request that failed. `status` is 0 if nothing answered, and `body` is the daemon's JSON. */
export class Fault extends Error {
  constructor(status, body) {
    super(body?.error ?? `error ${status}`);
    this.status = status;
    this.body = body;
  }

  /** True if the change may have been made all the same. Only sending it again will tell. */
  get isUnanswered() {
    return this.status === 0 || this.status > 500;
  }
}

/** Sends the token that this browser keeps, unless the options name another. */
export async function request(path, options = {}, patience = PATIENCE_MS) {
  const { token = localStorage.getItem(TOKEN), headers = {}, ...more } = options;
  // A header holds bytes, but a token may hold any letter, so it is sent as UTF-8.
  if (token)
    headers.Authorization = `Bearer ${String.fromCharCode(...new TextEncoder().encode(token))}`;
  let response, body;
  try {
    const signal = AbortSignal.timeout(patience);
    response = await fetch(path, { ...more, headers, signal, cache: "no-store" });
    body = await bodyOf(response);
  } catch {
    throw new Fault(0, { error: "binmate does not answer" });
  }
  if (!response.ok) throw new Fault(response.status, body);
  return body;
}

/** JSON, or a File if the daemon sends a download. */
async function bodyOf(response) {
  const name = response.headers.get("content-disposition")?.match(/filename="(.*)"/)?.[1];
  if (name) return new File([await response.blob()], name, { type: "text/csv" });
  const isJson = response.headers.get("content-type")?.includes("json");
  return isJson && response.status !== 204 ? response.json() : null;
}

export function post(path, body, token = undefined) {
  const headers = { "Content-Type": "application/json" };
  return request(path, { method: "POST", headers, body: JSON.stringify(body), token });
}

/** Makes an id for a change. Browsers offer crypto.randomUUID only over HTTPS and on loopback. */
export function newId() {
  const bytes = crypto.getRandomValues(new Uint8Array(6));
  return `w-${[...bytes].map((byte) => byte.toString(16).padStart(2, "0")).join("")}`;
}

export const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

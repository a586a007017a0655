// Calls to the daemon. None holds a connection open, so any number of tabs can share a browser.

const PATIENCE_MS = 8000; // longer than the daemon itself waits for a line

/** `status` is 0 if nothing answered. */
export class Fault extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }

  /** Whether a change may or may not have been made, so that only a repeat can tell. */
  get isUnanswered() {
    return this.status === 0 || this.status >= 500;
  }
}

export async function request(path, options = {}, patience = PATIENCE_MS) {
  let response, body;
  try {
    const signal = AbortSignal.timeout(patience);
    response = await fetch(path, { ...options, signal, cache: "no-store" });
    const isJson = response.headers.get("content-type")?.includes("json");
    body = isJson && response.status !== 204 ? await response.json() : null;
  } catch {
    throw new Fault(0, "binmate does not answer");
  }
  if (!response.ok) throw new Fault(response.status, body?.error ?? `error ${response.status}`);
  return body;
}

export function post(path, body, token) {
  const headers = { "Content-Type": "application/json" };
  // A header is bytes, and a token may hold any letter.
  if (token)
    headers.Authorization = `Bearer ${String.fromCharCode(...new TextEncoder().encode(token))}`;
  return request(path, { method: "POST", headers, body: JSON.stringify(body) });
}

/** crypto.randomUUID is missing on plain HTTP beyond loopback. */
export function newId() {
  const bytes = crypto.getRandomValues(new Uint8Array(6));
  return `w-${[...bytes].map((byte) => byte.toString(16).padStart(2, "0")).join("")}`;
}

export const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

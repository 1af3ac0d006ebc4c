// Calling the service's routes. Paths are relative, so the dashboard works under a proxy's prefix too.

import { search } from "./address.js";
import { probe } from "./connection.js";
import { tokenHeaders } from "./token.js";

export class Refusal extends Error {
  /** @param {number} status 0 where no reply came @param {string} detail */
  constructor(status, detail) {
    super(detail.charAt(0).toUpperCase() + detail.slice(1));
    this.status = status;
  }

  /** Whether the same request may work later. */
  get passing() {
    return [0, 401, 429, 502, 503, 504].includes(this.status);
  }
}

/** A route with its names percent-encoded. @param {TemplateStringsArray} parts @param {string[]} names */
export const route = (parts, ...names) => String.raw(parts, ...names.map(encodeURIComponent));

/** @param {unknown} error what `fetch` or its body threw @returns {Promise<never>} */
async function unreachable(error) {
  if (!(error instanceof TypeError)) throw error;
  await probe();
  throw new Refusal(0, "the service cannot be reached; try again when it is back");
}

/** @param {string} path @param {import("./address.js").Query} query @param {RequestInit} options */
export async function request(path, query = {}, options = {}) {
  const reply = await fetch(path + search(query), { ...options, headers: tokenHeaders() }).catch(unreachable);
  if (reply.ok) return reply;
  const problem = await reply.json().catch(() => ({}));
  const refusal = new Refusal(reply.status, problem.detail ?? `the service answered ${reply.status}`);
  if (refusal.passing) await probe();
  throw refusal;
}

/** @param {string} path @param {import("./address.js").Query} query @param {AbortSignal} [signal] */
export async function get(path, query, signal) {
  return (await request(path, query, { signal })).json().catch(unreachable);
}

/** The objects of a reply that has one on each line, as they arrive. @param {Response} reply */
export async function* lines(reply) {
  const reader = /** @type {ReadableStream} */ (reply.body).pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (;;) {
    const { value, done } = await reader.read().catch(unreachable);
    if (done) return;
    const [first, ...others] = value.split("\n");
    const whole = [rest + first, ...others];
    rest = whole.pop() ?? "";
    for (const line of whole) yield JSON.parse(line);
  }
}

/** @param {AbortSignal} [signal] @returns {Promise<ModelInfo[]>} */
export const listModels = async (signal) => (await get("v1/models", {}, signal)).models;

/** @param {string} name @param {string} streams a glob @param {BodyInit} body */
export const putModel = (name, streams, body) =>
  request(route`v1/models/${name}`, { streams }, { method: "PUT", body });

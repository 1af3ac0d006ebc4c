// Whether the service can be reached, and what the token may do there. While it cannot be reached,
// only the probe here asks; while the tab is hidden, nothing does.

import { tokenHeaders } from "./token.js";

const PROBE_MS = { up: 5000, down: 1000, patience: 8000 };

/** Fires `change` when `up` changes, and `access` when the roles do. */
export const connection = Object.assign(new EventTarget(), {
  up: true,
  tokens: false,
  roles: /** @type {Role[] | undefined} */ (undefined),
});

/** @param {Role} role */
export const may = (role) => !!connection.roles?.includes(role);

/** @param {number} ms */
export const pause = (ms) => new Promise((resume) => setTimeout(resume, ms));

/** @param {EventTarget} target @param {string} type */
const next = (target, type) => new Promise((resume) => target.addEventListener(type, resume, { once: true }));

export async function probe() {
  const options = { headers: tokenHeaders(), signal: AbortSignal.timeout(PROBE_MS.patience) };
  let access;
  try {
    if ((await fetch("readyz", options)).ok) access = await (await fetch("v1/access", options)).json();
  } catch {
    // No answer is an answer: it is down.
  }
  if (options.headers.Authorization !== tokenHeaders().Authorization) return;
  const { up, roles } = connection;
  Object.assign(connection, access, { up: !!access?.roles });
  if (connection.up !== up) connection.dispatchEvent(new Event("change"));
  if (connection.roles?.join() !== roles?.join()) connection.dispatchEvent(new Event("access"));
}

export async function keepProbing() {
  for (;;) {
    await probe();
    await Promise.race([pause(connection.up ? PROBE_MS.up : PROBE_MS.down), next(connection, "change")]);
    if (document.hidden) await next(document, "visibilitychange");
  }
}

/** Waits until somebody looks and the service answers. */
export async function watched() {
  while (document.hidden || !connection.up) {
    await (document.hidden ? next(document, "visibilitychange") : next(connection, "change"));
  }
}

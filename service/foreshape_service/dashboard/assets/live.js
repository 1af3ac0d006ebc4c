// Staying up to date. All of it stops while the tab is hidden, and resumes after an outage.

import { search } from "./address.js";
import { Refusal } from "./api.js";
import { pause, probe, watched } from "./connection.js";
import { tokenProtocols } from "./token.js";

/**
 * Does `work` again and again. An outage only delays it; another refusal goes to `refused`.
 * @param {number} ms the rest after each time
 * @param {AbortSignal} signal
 * @param {() => Promise<unknown>} work
 * @param {(message: string) => void} refused gets "" once the work succeeds again
 */
export async function repeat(ms, signal, work, refused) {
  for (await watched(); !signal.aborted; await watched()) {
    try {
      await work();
      refused("");
    } catch (error) {
      if (signal.aborted) return;
      if (!(error instanceof Refusal)) throw error;
      if (!error.passing) refused(error.message);
    }
    await pause(ms);
  }
}

/**
 * Hands a websocket's messages to `take`, until it closes, the tab is hidden or `take` returns false.
 * @param {string} path
 * @param {import("./address.js").Query} query
 * @param {AbortSignal} signal
 * @param {(message: any) => unknown} take
 * @returns {Promise<void>}
 */
export function listen(path, query, signal, take) {
  const url = new URL(path + search(query), document.baseURI);
  url.protocol = url.protocol.replace("http", "ws");
  const socket = new WebSocket(url, tokenProtocols());
  const leave = () => socket.readyState === WebSocket.OPEN && socket.close();
  const open = new AbortController();
  signal.addEventListener("abort", leave, open);
  document.addEventListener("visibilitychange", leave, open);
  return new Promise((ended, refuse) => {
    socket.onmessage = ({ data }) => {
      const message = JSON.parse(data);
      if (typeof message.status === "number") refuse(new Refusal(message.status, message.detail));
      else if (signal.aborted || document.hidden || take(message) === false) leave();
    };
    socket.onclose = ({ code }) => {
      open.abort();
      ended([1000, 1005].includes(code) ? undefined : probe());
    };
  });
}

/**
 * A function that asks for `work`. Asking often runs it no more than once per `ms`, and rests at
 * least `ease` times as long as it took, so a slow machine or a busy service is asked less.
 * @param {number} ms @param {number} ease @param {() => unknown} work
 */
export function thinned(ms, ease, work) {
  let wanted = false;
  let running = false;
  return async () => {
    wanted = true;
    if (running) return;
    running = true;
    try {
      while (wanted) {
        wanted = false;
        const began = performance.now();
        await work();
        await pause(Math.min(2000, Math.max(ms, ease * (performance.now() - began))));
      }
    } finally {
      running = false;
    }
  };
}

// Keeps the columns of a live heat map, and asks the service only for those that it lacks.

import { get } from "../api.js";

const COLUMNS = 160;

/** @param {{stream: string, model: string, pattern: string}} subject @param {number} width ticks shown */
export function heatSource(subject, width) {
  const every = Math.ceil(width / COLUMNS);
  /** @type {Trace | undefined} */
  let trace;

  /** @param {number} now the newest position @param {AbortSignal} signal */
  async function reach(now, signal) {
    const kept = trace?.columns.filter(({ index }) => index > now - width && index <= now) ?? [];
    const start = Math.max(0, now - width, (kept.at(-1)?.index ?? -1) + 1);
    if (trace && now - start + 1 < every) return;
    /** @type {Trace} */
    const fresh = await get("v1/trace", { ...subject, start, end: now, every }, signal);
    trace = { ...fresh, columns: [...kept, ...fresh.columns] };
  }

  return { reach, current: () => trace };
}

// A window that shows why an alert was raised: the signal around it, its corridor, and mu(t, tau).

import { linkTo } from "../address.js";
import { get, listModels, route } from "../api.js";
import { box, facts, h, hint, problemBox } from "../dom.js";
import { counted, percent, ticksOf, whole } from "../format.js";
import { lead } from "../occurrences.js";
import { signalAndHeat } from "../plots/heat.js";
import { corridorOf, forecastOf, MAX_ROWS, shadeOf, signalFigure } from "../plots/signal.js";
import { badge } from "./badge.js";
import { chart } from "./chart.js";
import { openDialog } from "./dialog.js";
import { legend } from "./legend.js";

/** @typedef {import("../occurrences.js").Occurrence} Occurrence */

const COLUMNS = 120;

/** @param {Occurrence} occurrence */
function figures(occurrence) {
  const { latest, warning } = occurrence;
  const early = lead(occurrence);
  return facts({
    Ticks: ticksOf(latest),
    Degree: latest.degree.toFixed(2),
    ...(warning && { "Warned at": `${percent(warning.progress)} seen` }),
    ...(warning?.probability !== undefined && {
      "Likely to match": percent(warning.probability),
      "Expected to end": ticksOf({ start: warning.end_low ?? warning.end, end: warning.end_high ?? warning.end }),
    }),
    ...(early !== null && early > 0 && { "Early by": counted(early, "tick") }),
    ...(latest.reason && { "Faded because": latest.reason }),
    ...(latest.expect && { Expects: latest.expect.event, Within: counted(latest.expect.horizon, "tick") }),
  });
}

/** @param {HTMLElement} place @param {Occurrence} occurrence @param {AbortSignal} signal */
async function drawInto(place, { latest, warning }, signal) {
  const { stream, model, pattern, start, end, index } = latest;
  const around = Math.max(20, Math.ceil((end - start) * 0.75), latest.expect?.horizon ?? 0);
  const range = [Math.max(0, start - around), end + around];
  /** @type {Ticks} */
  const ticks = await get(route`v1/streams/${stream}/ticks`, { start: range[0], end: range[1] }, signal);
  const channels = Object.keys(ticks.values).slice(0, MAX_ROWS);
  if (ticks.start > end || !ticks.values[channels[0]].length) {
    place.append(box("empty", `The ticks around ${whole(start)} are no longer kept.`));
    return;
  }
  const plot = chart(`The signal around ${pattern}`, signal);
  const scene = { ticks, channels, range, shades: [shadeOf(latest)] };
  place.append(plot.element);
  if (!(await listModels(signal)).some(({ name, version }) => name === model && version === latest.version)) {
    place.append(hint("The model that raised this has since been replaced or deleted, so only the signal is shown."));
    return plot.show((width) => signalFigure(scene, width));
  }
  const raised = warning ?? latest;
  const now = Math.min(index, end);
  const every = Math.ceil((now - range[0] + 1) / COLUMNS);
  /** @type {Trace[]} */
  const [trace, then] = await Promise.all([
    get("v1/trace", { stream, model, pattern, start: range[0], end: now, every }, signal),
    get("v1/trace", { stream, model, pattern, start: raised.index, end: raised.index }, signal),
  ]);
  const overlays = warning ? [forecastOf(warning, trace)] : [];
  if (warning && then.decision) overlays.unshift(corridorOf(then.decision, warning.index, trace));
  place.append(legend());
  return plot.show((width) => signalAndHeat({ ...scene, overlays }, { trace, shown: "mu", now }, width));
}

/** @param {Occurrence} occurrence */
export function inspect(occurrence) {
  const { pattern, status, stream, model } = occurrence.latest;
  openDialog(pattern, (_, closed) => {
    const problem = problemBox();
    const place = box("stack tight");
    problem.attempt(() => drawInto(place, occurrence, closed));
    const origin = h("span", { className: "muted" }, "on ", linkTo("stream", stream), ", by ", linkTo("model", model));
    return [box("row", badge(status), origin), figures(occurrence), problem.element, place];
  });
}

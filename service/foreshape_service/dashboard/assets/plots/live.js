// The moving figure of a stream's page.

import { signalAndHeat } from "./heat.js";
import { axis, axisKey } from "./shapes.js";
import { corridorOf, forecastOf, shadeOf, signalFigure } from "./signal.js";

const AHEAD = 0.2; // the room for a forecast, as a share of the ticks shown

/** @typedef {import("../parts/stream-source.js").Snapshot} Snapshot */

/** @param {Alert} warning @param {Snapshot} snapshot */
function overlaysOf(warning, { state: { models, next }, traceOf }) {
  const trace = traceOf(warning);
  if (!trace) return [];
  const { patterns = [] } = models.find(({ name }) => name === warning.model) ?? {};
  const { decision } = patterns.find(({ pattern }) => pattern === warning.pattern) ?? {};
  const isWarned = decision && Math.abs(decision.start - warning.start) < (warning.end - warning.start) / 3;
  return [...(isWarned ? [corridorOf(decision, next - 1, trace)] : []), forecastOf(warning, trace)];
}

/**
 * Keeps each channel's range while the values fit it well, so that the scale does not twitch.
 * @param {import("../plot.js").Figure} figure @param {number[][]} ranges is updated @param {number} rows
 */
function steady({ data, layout }, ranges, rows) {
  for (let row = 0; row < rows; row++) {
    const own = /** @type {{yaxis: string, y: Series}[]} */ (data).filter(({ yaxis }) => yaxis === axis("y", row));
    const values = own.flatMap(({ y }) => y).filter((value) => value !== null);
    const low = values.reduce((a, b) => Math.min(a, b), Infinity);
    const high = values.reduce((a, b) => Math.max(a, b), -Infinity);
    if (!(low < high)) continue;
    const [floor, ceiling] = ranges[row] ?? [0, 0];
    const pad = (high - low) * 0.1;
    if (low < floor || high > ceiling || high - low < (ceiling - floor) / 3) ranges[row] = [low - pad, high + pad];
    layout[axisKey("y", row)].range = [...ranges[row]];
  }
}

/** @param {number} ticksShown */
export function livePlot(ticksShown) {
  /** @type {number[][]} */
  const ranges = [];
  /**
   * @param {Snapshot & {channels: string[], alerts: Alert[], shown: "mu" | "windowed"}} given
   * @param {number} width
   */
  return ({ state, channels, alerts, trace, traceOf, shown }, width) => {
    const now = state.next - 1;
    const range = [now - ticksShown, now + (state.models.length ? AHEAD * ticksShown : 1)];
    const overlays = state.open.flatMap((alert) => overlaysOf(alert, { state, traceOf }));
    const isOpen = (/** @type {Alert} */ { id }) => state.open.some((open) => open.id === id);
    const ended = alerts.filter((alert) => alert.status !== "forming" && alert.index <= now && !isOpen(alert));
    const scene = { ticks: state.ticks, channels, range, overlays, shades: [...ended, ...state.open].map(shadeOf) };
    const figure = trace ? signalAndHeat(scene, { trace, shown, now }, width) : signalFigure(scene, width);
    steady(figure, ranges, channels.length);
    return figure;
  };
}

// The moving figure of a stream's page.

import { signalAndHeat } from "./heat.js";
import { axis, axisKey } from "./shapes.js";
import { corridorOf, forecastOf, shadeOf, signalFigure } from "./signal.js";

const AHEAD = 0.2; // the room for a forecast, as a share of the ticks shown

/** @param {StreamState} state @param {{model: string, pattern: string}} subject @param {Trace} trace */
function overlaysOf({ open, models, next }, { model, pattern }, trace) {
  const warning = open.findLast((alert) => alert.model === model && alert.pattern === pattern);
  if (!warning) return [];
  const { decision } = models.find(({ name }) => name === model)?.patterns.find((p) => p.pattern === pattern) ?? {};
  const isWarned = decision && Math.abs(decision.start - warning.start) < (warning.end - warning.start) / 3;
  return [...(isWarned ? [corridorOf(decision, next - 1, trace)] : []), forecastOf(warning, trace)];
}

/**
 * Keeps each channel's range while the values fit it well, so that the scale does not twitch.
 * @param {import("../plot.js").Figure} figure @param {number[][]} ranges is updated
 */
function steady({ data, layout }, ranges, rows = 1) {
  for (let row = 0; row < rows; row++) {
    const own = /** @type {{yaxis: string, y: Series}[]} */ (data).filter(({ yaxis }) => yaxis === axis("y", row));
    const values = own.flatMap(({ y }) => y).filter((value) => value !== null);
    const [low, high] = [Math.min(...values), Math.max(...values)];
    if (!(low < high)) continue;
    const [floor, ceiling] = ranges[row] ?? [0, 0];
    const pad = (high - low) * 0.1;
    if (low < floor || high > ceiling || high - low < (ceiling - floor) / 3) ranges[row] = [low - pad, high + pad];
    layout[axisKey("y", row)].range = [...ranges[row]];
  }
}

/** @param {number} ticksShown @param {{model: string, pattern: string} | undefined} subject */
export function liveFigure(ticksShown, subject) {
  /** @type {number[][]} */
  const ranges = [];
  /**
   * @param {{state: StreamState, channels: string[], alerts: Alert[], trace?: Trace, shown: "mu" | "windowed"}} given
   * @param {number} width
   */
  return ({ state, channels, alerts, trace, shown }, width) => {
    const now = state.next - 1;
    const range = [now - ticksShown, now + (trace ? AHEAD * ticksShown : 1)];
    const overlays = trace && subject ? overlaysOf(state, subject, trace) : [];
    const ended = alerts.filter(({ status, id }) => status !== "forming" && !state.open.some((open) => open.id === id));
    const scene = { ticks: state.ticks, channels, range, overlays, shades: [...ended, ...state.open].map(shadeOf) };
    const figure = trace ? signalAndHeat(scene, { trace, shown, now }, width) : signalFigure(scene, width);
    steady(figure, ranges, channels.length);
    return figure;
  };
}

// A stream's channels, one above the other, with spans marked on them and corridors laid over them.

import { moment, percent, whole } from "../format.js";
import { SIGNS } from "../parts/badge.js";
import { axis, axisKey, band, colour, short, spaced, thin } from "./shapes.js";

/**
 * @typedef {Span & {kind: keyof typeof SIGNS, label: string}} Shade
 * @typedef {{name: "Fitted corridor" | "Forecast", from: number, length: number, bands: Map<string, Band>}} Overlay
 */

export const MAX_ROWS = 6;
export const MARGIN = { l: 64, r: 10, t: 26, b: 40 };
const TINTS = {
  forming: "orange",
  matched: "green",
  faded: "muted",
  marked: "blue",
  suggested: "purple",
  rejected: "muted",
};

/** Bands by the stream's names for the channels. @param {Record<string, Band>} bands @param {Trace} trace */
const renamed = (bands, { channels }) => new Map(Object.entries(channels).map(([own, name]) => [name, bands[own]]));

/**
 * @param {Decision} decision
 * @param {number} index the tick after which it was made
 * @param {Trace} trace any of that pattern
 * @returns {Overlay}
 */
export function corridorOf({ start, progress, corridor }, index, trace) {
  const stages = Object.values(corridor)[0].mean.length;
  const length = trace.step ? stages * trace.step : (index + 1 - start) / progress;
  return { name: "Fitted corridor", from: start - 0.5, length, bands: renamed(corridor, trace) };
}

/** @param {Alert} warning @param {Trace} trace any of that pattern @returns {Overlay} */
export function forecastOf({ index, end, forecast }, trace) {
  return { name: "Forecast", from: index + 0.5, length: end - index, bands: renamed(forecast?.channels ?? {}, trace) };
}

/** @param {Alert} alert @returns {Shade} */
export function shadeOf({ start, end, status, pattern, probability }) {
  const label = probability === undefined ? pattern : `${percent(probability)} ${pattern}`;
  return { start, end, kind: status, label };
}

/** @param {Overlay} overlay @param {string} channel */
function overlayTraces({ name, from, length, bands }, channel) {
  const given = bands.get(channel);
  if (!given) return [];
  const x = spaced(from, length, given.mean.length);
  const [tint, dash] = name === "Forecast" ? ["orange", "dash"] : ["blue", "dot"];
  const line = { color: colour(tint), width: name === "Forecast" ? 2 : 1.2, dash };
  return [band(x, given.low, given.high, colour(tint, 0.17)), { x, y: given.mean, name, mode: "lines", line }];
}

/** @param {Ticks} ticks @param {string} channel @param {number[]} range */
function signalTrace({ start, values, times }, channel, [from, to]) {
  const series = values[channel];
  const kept = thin(series, Math.max(0, Math.floor(from) - start), Math.min(series.length, Math.ceil(to) + 1 - start));
  const isLone = (/** @type {number} */ i, /** @type {number} */ n) =>
    series[i] !== null && series[kept[n - 1]] === null && series[kept[n + 1]] === null;
  const isPatchy = kept.some(isLone); // a line alone would not show a value between two gaps
  return {
    x: kept.map((i) => start + i),
    y: kept.map((i) => series[i]),
    text: kept.map((i) => (times?.[i] ? `\n${times[i]}` : "")),
    name: channel,
    mode: kept.length < 30 || isPatchy ? "lines+markers" : "lines",
    line: { color: colour("ink"), width: 1.4 },
    marker: { size: 4 },
    hovertemplate: "%{y:.5~g} at tick %{x:,}%{text}<extra></extra>",
  };
}

/** Round positions, with their times where ticks have any. @param {Ticks} ticks @param {number[]} range @param {number} most */
function labelledPositions({ start, times }, [from, to], most) {
  const power = 10 ** Math.floor(Math.log10(Math.max(1, (to - from) / most)));
  const gap = power * ([1, 2, 5].find((factor) => (to - from) / (factor * power) <= most) ?? 10);
  const tickvals = [];
  for (let at = Math.ceil(Math.max(0, from) / gap) * gap; at <= to; at += gap) tickvals.push(at);
  const timeAt = (/** @type {number} */ at) => times?.[at - start];
  return {
    tickvals,
    ticktext: tickvals.map((at) => [whole(at), timeAt(at) && moment(timeAt(at) ?? "")].join("\n").trim()),
  };
}

/** @param {Shade[]} shades @param {number[]} range @param {number} floor where the channels end @param {number} width in pixels */
function shading(shades, [from, to], floor, width) {
  const seen = shades.filter(({ start, end }) => end >= from && start <= to);
  // One path for each kind: plotly draws thousands of spans that way as quickly as one.
  const shapes = [...new Set(seen.map(({ kind }) => kind))].map((kind) => ({
    type: "path",
    layer: "below",
    yref: "paper",
    path: seen
      .filter((shade) => shade.kind === kind)
      .map(({ start, end }) => `M${start - 0.5},${floor}V1H${end + 0.5}V${floor}Z`)
      .join(""),
    fillrule: "nonzero",
    fillcolor: colour(TINTS[kind], kind === "forming" ? 0.04 : 0.09),
    line: { color: colour(TINTS[kind], 0.55), width: 1, dash: ["matched", "marked"].includes(kind) ? "solid" : "dot" },
  }));
  // Each label gets the room up to the next one: its words if they fit, else its sign.
  const pixel = (/** @type {number} */ at) => ((Math.max(at, from) - from) / (to - from)) * width;
  const annotations = seen
    .toSorted((a, b) => a.start - b.start)
    .map(({ start, kind, label }, place, all) => {
      const room = pixel(all[place + 1]?.start ?? to) - pixel(start);
      const words = `${SIGNS[kind]} ${short(label)}`;
      const text = room > 7 * words.length ? words : SIGNS[kind];
      const at = { x: Math.max(start - 0.5, from), xanchor: "left", y: 1, yref: "paper", yanchor: "bottom" };
      return { ...at, text, visible: room > 10, showarrow: false, font: { color: colour(TINTS[kind]) } };
    })
    .filter(({ visible }) => visible);
  return { shapes, annotations };
}

/**
 * @param {object} scene
 * @param {Ticks} scene.ticks
 * @param {string[]} scene.channels
 * @param {number[]} scene.range the first and last position shown
 * @param {Shade[]} scene.shades
 * @param {Overlay[]} [scene.overlays]
 * @param {number} [scene.below] pixels to leave free under the channels
 * @param {number} width of the figure, in pixels
 * @returns {import("../plot.js").Figure}
 */
export function signalFigure({ ticks, channels, range, shades, overlays = [], below = 0 }, width) {
  const inner = width - MARGIN.l - MARGIN.r;
  const row = Math.max(110, 250 / channels.length);
  const height = row * channels.length + below;
  const data = channels.flatMap((channel, place) =>
    [...overlays.flatMap((overlay) => overlayTraces(overlay, channel)), signalTrace(ticks, channel, range)].map(
      (trace) => ({ ...trace, yaxis: axis("y", place) }),
    ),
  );
  const rows = channels.map((channel, place) => [
    axisKey("y", place),
    {
      domain: [1 - ((place + 1) * row) / height, 1 - (place * row + (place ? 12 : 0)) / height].map((y) =>
        Math.max(0, y),
      ),
      title: { text: short(channel, row / 8), standoff: 6 },
      nticks: 6,
      fixedrange: true,
      automargin: "left",
    },
  ]);
  const firstTime = ticks.times?.find(Boolean);
  const positions = labelledPositions(ticks, range, inner / (firstTime ? 45 + 6 * moment(firstTime).length : 80));
  const xaxis = {
    range,
    ...positions,
    tickangle: 0,
    ticks: "",
    anchor: "free",
    position: 0,
    fixedrange: true,
    automargin: false,
  };
  const frame = { height: height + MARGIN.t + MARGIN.b, margin: MARGIN, showlegend: false, dragmode: false };
  return {
    data,
    layout: { ...frame, xaxis, ...Object.fromEntries(rows), ...shading(shades, range, below / height, inner) },
  };
}
